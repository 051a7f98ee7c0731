import { existsSync } from 'node:fs';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { withLock } from './lock.js';
import { cacheDirectory } from './paths.js';
import { findProgram, run } from './processes.js';
import { step } from './progress.js';

const rootPrefix = join(cacheDirectory, 'conda');

function markerOf(name: string): string {
  return join(rootPrefix, name, '.complete');
}

export function canProvideEnvironment(name: string): boolean {
  return existsSync(markerOf(name)) || findProgram('micromamba') !== undefined;
}

/** Returns a directory with these conda-forge packages. micromamba installs them on first use. */
export async function ensureEnvironment(name: string, packages: string[]): Promise<string> {
  const prefix = join(rootPrefix, name);
  if (existsSync(markerOf(name))) {
    return prefix;
  }
  // One lock for all environments: two micromamba processes can corrupt a shared package cache.
  await withLock('conda', async () => {
    if (existsSync(markerOf(name))) {
      return;
    }
    if (!canProvideEnvironment(name)) {
      throw new Error(`micromamba must be installed, to fetch ${packages.join(', ')} from conda-forge`);
    }
    await rm(prefix, { recursive: true, force: true });
    const places = ['--root-prefix', rootPrefix, '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
    await step(`Fetching ${packages.join(', ')} from conda-forge`, () =>
      run(['micromamba', 'create', '--yes', '--quiet', ...places, ...packages]),
    );
    await writeFile(markerOf(name), '');
  });
  return prefix;
}
