import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { KEYSPACE } from '../tables.js';
import type { BenchClient } from './client.js';

/** The built command line, at its default settings. */
export const cassjob: BenchClient = async ({ source, job, files }, { address, port, folder }) => {
  const url = join(folder, 'cassjob-export/');
  const spec = {
    connection: { hosts: [`${address}:${port}`] },
    ...job,
    source: files === 'import' ? { files: { url, format: 'csv' } } : { keyspace: KEYSPACE, table: source },
    target:
      files === 'export'
        ? { files: { url, format: 'csv', overwrite: true } }
        : { keyspace: KEYSPACE, table: 'target', ...job?.target },
  };
  const path = join(folder, 'job.json');
  await writeFile(
    path,
    JSON.stringify({ apiVersion: 'cassjob.dev/v1', kind: 'CassandraJob', metadata: { name: 'bench' }, spec }),
  );
  return ['node', 'dist/cassjob.js', 'run', path];
};
