import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cached.js';
import { withLock } from './lock.js';
import { findProgram, run } from './processes.js';
import { step } from './progress.js';

let updated: Promise<string> | undefined;

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

export function canInstallPackages(): boolean {
  return isRoot() && findProgram('apt-get') !== undefined;
}

export function updatePackageLists(): Promise<string> {
  return (updated ??= withLock('apt', () => run(['apt-get', '--quiet', 'update'])));
}

export async function apt(args: string[], cwd?: string): Promise<void> {
  await updatePackageLists();
  const limits = args[0] === 'download' ? [] : ['--no-install-recommends', '--no-remove'];
  const command = ['apt-get', '--yes', '--quiet', ...limits, ...args];
  await withLock('apt', () => run(command, { cwd, env: { DEBIAN_FRONTEND: 'noninteractive' } }));
}

export async function installPackages(packages: string[]): Promise<void> {
  if (packages.length > 0) {
    await step(`Installing ${packages.join(', ')}`, () => apt(['install', ...packages]));
  }
}

/**
 * Unpacks packages into a directory of the cache, and installs only the libraries that they need. Installing the
 * packages themselves would start their services, or replace those that the user has.
 */
export function unpackPackages(name: string, packages: () => string[] | Promise<string[]>): Promise<string> {
  async function unpack(directory: string): Promise<void> {
    await mkdir(directory);
    await apt(['download', ...(await packages())], directory);
    const libraries: string[] = [];
    for (const archive of await readdir(directory)) {
      const dependencies = await run(['dpkg-deb', '--field', archive, 'Depends'], { cwd: directory });
      libraries.push(...dependencies.trim().split(', ').filter(isSharedLibrary));
      await run(['dpkg-deb', '--extract', archive, '.'], { cwd: directory });
      await rm(join(directory, archive));
    }
    await apt(['satisfy', ...libraries]);
  }
  return cached(name, unpack, `Fetching ${name} from Debian`);
}

function isSharedLibrary(dependency: string): boolean {
  return /^lib(?!js-)/.test(dependency);
}
