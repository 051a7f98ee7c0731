import { mkdirSync, readlinkSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cacheDirectory } from './paths.js';
import { commandLineOf, errorCode } from './processes.js';
import { waitFor } from './wait.js';

const lockDirectory = join(cacheDirectory, 'locks');

/** Runs `work` while no other process holds the lock of that name. */
export async function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  mkdirSync(lockDirectory, { recursive: true });
  const path = join(lockDirectory, name);
  await waitFor(`the lock ${path}`, () => tryLock(path), { timeoutMs: 3_600_000 });
  try {
    return await work();
  } finally {
    rmSync(path, { force: true });
  }
}

// A symbolic link is made, with its holder's id as its target, in one atomic step.
function tryLock(path: string): boolean {
  try {
    symlinkSync(String(process.pid), path);
    return true;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') {
      throw error;
    }
  }
  const holder = holderOf(path);
  if (holder !== undefined && commandLineOf(holder) === '' && holderOf(path) === holder) {
    rmSync(path, { force: true });
  }
  return false;
}

function holderOf(path: string): number | undefined {
  try {
    return Number(readlinkSync(path));
  } catch {
    return undefined;
  }
}
