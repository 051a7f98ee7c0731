import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withLock } from './lock.js';
import { cacheDirectory } from './paths.js';
import { ensureTools } from './prerequisites.js';
import { run } from './processes.js';

/** Returns a directory with these `group:artifact:version` jars and all that they need. Maven fetches them on first use. */
export async function ensureArtifacts(name: string, artifacts: string[]): Promise<string> {
  const directory = join(cacheDirectory, name);
  const jars = join(directory, 'lib');
  await withLock(`jars-${name}`, async () => {
    if (!existsSync(jars)) {
      await ensureTools(['java', 'mvn']);
      console.error(`Fetching ${name} with Maven`);
      await download(artifacts, directory);
    }
  });
  return jars;
}

async function download(artifacts: string[], directory: string): Promise<void> {
  await mkdir(directory, { recursive: true });
  await writeFile(join(directory, 'pom.xml'), projectDependingOn(artifacts));
  const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', '-DoutputDirectory=partial'];
  await run(['mvn', '--batch-mode', '--quiet', ...goal], { cwd: directory });
  await rename(join(directory, 'partial'), join(directory, 'lib'));
}

function projectDependingOn(artifacts: string[]): string {
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  });
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.cassjob</groupId>
  <artifactId>downloads</artifactId>
  <version>0</version>
  <dependencies>${dependencies.join('')}</dependencies>
</project>
`;
}
