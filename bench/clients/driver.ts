import { join } from 'node:path';
import { build } from 'esbuild';
import { KEYSPACE } from '../tables.js';
import type { BenchClient } from './client.js';

/** Bundled like cassjob, so that it pays for no compiler at its start. */
export const driver: BenchClient = async ({ source, grouping }, { address, port, folder }) => {
  const outfile = join(folder, 'driver-copy.cjs');
  await build({
    entryPoints: ['bench/clients/driver-copy.ts'],
    outfile,
    bundle: true,
    platform: 'node',
    external: ['kerberos'],
  });
  return ['node', outfile, `${address}:${port}`, KEYSPACE, source, grouping];
};
