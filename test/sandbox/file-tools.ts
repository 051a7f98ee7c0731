import { join } from 'node:path';
import { cached } from './cached.js';
import { digestOf } from './cluster/digest.js';
import { checkoutDirectory } from './paths.js';
import { goBuild } from './go.js';
import { ensureTools } from './prerequisites.js';
import { run } from './processes.js';

const PYARROW = 'pyarrow==26.0.1';
const s3Module = join(checkoutDirectory, 'test/sandbox/s3');

/** The program of test/sandbox/s3. */
export function ensureS3Server(): Promise<string> {
  const name = `s3-server-${digestOf(s3Module, ['.'])}`;
  return cached(name, (path) => goBuild(s3Module, '.', path), 'Building an S3 server');
}

/** A directory for PYTHONPATH. */
function ensurePyarrow(): Promise<string> {
  return cached(PYARROW.replace('==', '-'), async (path) => {
    await ensureTools(['pip3']);
    await run(['pip3', 'install', '--quiet', '--only-binary=:all:', '--no-deps', `--target=${path}`, PYARROW]);
  });
}

/** Runs a Python script that may import pyarrow, and returns what it prints. */
export async function runWithPyarrow(script: string, ...args: string[]): Promise<string> {
  return run(['python3', '-c', script, ...args], { env: { PYTHONPATH: await ensurePyarrow() } });
}
