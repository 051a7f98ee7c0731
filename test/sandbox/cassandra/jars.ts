import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withLock } from '../lock.js';
import { cacheDirectory } from '../paths.js';
import { ensureTools } from '../prerequisites.js';
import { run } from '../processes.js';

export const releases = { '5.0': '5.0.9', '4.1': '4.1.10' };

export type CassandraVersion = keyof typeof releases;

export function isCassandraVersion(text: string): text is CassandraVersion {
  return Object.hasOwn(releases, text);
}

/** Returns the directory with the server's jars, which Maven fetches on first use. */
export async function ensureJars(version: CassandraVersion): Promise<string> {
  const directory = join(cacheDirectory, `cassandra-${releases[version]}`);
  const jars = join(directory, 'lib');
  await withLock(`jars-${version}`, async () => {
    if (!existsSync(jars)) {
      await download(releases[version], directory);
    }
  });
  return jars;
}

async function download(release: string, directory: string): Promise<void> {
  await ensureTools(['java', 'mvn']);
  console.error(`Fetching Cassandra ${release} with Maven`);
  await mkdir(directory, { recursive: true });
  await writeFile(join(directory, 'pom.xml'), projectDependingOn(release));
  const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', '-DoutputDirectory=partial'];
  await run(['mvn', '--batch-mode', '--quiet', ...goal], { cwd: directory });
  await rename(join(directory, 'partial'), join(directory, 'lib'));
}

function projectDependingOn(release: string): string {
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>dev.cassjob</groupId>
  <artifactId>test-server</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.cassandra</groupId>
      <artifactId>cassandra-all</artifactId>
      <version>${release}</version>
    </dependency>
  </dependencies>
</project>
`;
}
