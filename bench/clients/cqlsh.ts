import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { cacheDirectory } from '../../test/sandbox/paths.js';
import { run } from '../../test/sandbox/processes.js';
import { KEYSPACE } from '../tables.js';
import type { BenchClient } from './client.js';

const VERSION = '6.2.1';

async function install(): Promise<string> {
  const environment = join(cacheDirectory, `cqlsh-${VERSION}`);
  const program = join(environment, 'bin', 'cqlsh');
  if (!existsSync(program)) {
    await run(['python3', '-m', 'venv', environment]);
    await run([join(environment, 'bin', 'pip'), 'install', '--quiet', `cqlsh==${VERSION}`]);
  }
  return program;
}

export const cqlsh: BenchClient = async ({ source, files }, { address, port, folder }) => {
  const file = join(folder, 'cqlsh-export.csv');
  const copy =
    files === 'export' ? `COPY ${KEYSPACE}.${source} TO '${file}'` : `COPY ${KEYSPACE}.target FROM '${file}'`;
  // It keeps its history and settings in the home folder.
  return ['env', `HOME=${folder}`, await install(), address, String(port), '--execute', `${copy} WITH HEADER = true`];
};
