import { existsSync } from 'node:fs';
import { mkdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withLock } from './lock.js';
import { cacheDirectory, checkoutDirectory } from './paths.js';
import { ensureTools } from './prerequisites.js';
import { run } from './processes.js';
import { step } from './progress.js';

/** Returns a directory with these `group:artifact:version` jars and all that they need. Maven fetches them on first use. */
export async function ensureArtifacts(name: string, artifacts: string[]): Promise<string> {
  const directory = join(cacheDirectory, name);
  const jars = join(directory, 'lib');
  await withLock(`jars-${name}`, async () => {
    if (!existsSync(jars)) {
      await ensureTools(['java', 'mvn']);
      await step(`Fetching ${name} with Maven`, () => download(artifacts, directory));
    }
  });
  return jars;
}

async function download(artifacts: string[], directory: string): Promise<void> {
  await mkdir(directory, { recursive: true });
  await writeFile(join(directory, 'pom.xml'), projectDependingOn(artifacts));
  const goal = ['dependency:copy-dependencies', '-DincludeScope=runtime', '-DoutputDirectory=partial'];
  await run(['mvn', '--batch-mode', '--quiet', ...goal, ...(await trustOptions(directory))], { cwd: directory });
  await rename(join(directory, 'partial'), join(directory, 'lib'));
}

/** Unlike the system's Java, conda-forge's does not trust this machine's own authorities, such as a proxy's. */
async function trustOptions(directory: string): Promise<string[]> {
  const { NODE_EXTRA_CA_CERTS, SSL_CERT_FILE, JAVA_HOME } = process.env;
  const authorities = NODE_EXTRA_CA_CERTS ?? SSL_CERT_FILE ?? '/etc/ssl/certs/ca-certificates.crt';
  if (!JAVA_HOME?.startsWith(cacheDirectory) || !existsSync(authorities)) {
    return [];
  }
  const store = join(directory, 'trust.jks');
  await run(['java', join(checkoutDirectory, 'test/sandbox/TrustStore.java'), authorities, store]);
  return [`-Djavax.net.ssl.trustStore=${store}`];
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
