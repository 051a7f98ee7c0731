import { existsSync } from 'node:fs';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from './cached.js';
import { apt, canInstallPackages } from './debian.js';
import { cacheDirectory } from './paths.js';
import { findProgram, run } from './processes.js';

const directory = join(cacheDirectory, 'haproxy');

export function canProvideHaproxy(): boolean {
  return findProgram('haproxy') !== undefined || existsSync(directory) || canInstallPackages();
}

/** The system's HAProxy, or else Debian's, unpacked into the cache: installing the package would start a service. */
export async function ensureHaproxy(): Promise<{ program: string; env: NodeJS.ProcessEnv }> {
  const installed = findProgram('haproxy');
  if (installed) {
    return { program: installed, env: {} };
  }
  await cached('haproxy', unpack);
  const libraries = ['usr/lib', 'lib'].map((lib) => join(directory, lib)).filter((lib) => existsSync(lib));
  const folders = await Promise.all(libraries.map(async (lib) => (await readdir(lib)).map((name) => join(lib, name))));
  return { program: join(directory, 'usr/sbin/haproxy'), env: { LD_LIBRARY_PATH: folders.flat().join(':') } };
}

/** With the libraries that the system lacks. */
async function unpack(partial: string): Promise<void> {
  const archives = join(partial, 'archives');
  await mkdir(join(archives, 'partial'), { recursive: true });
  await apt(['install', '--download-only', '--option', `Dir::Cache::archives=${archives}`, 'haproxy']);
  for (const archive of (await readdir(archives)).filter((name) => name.endsWith('.deb'))) {
    await run(['dpkg-deb', '--extract', join(archives, archive), partial]);
  }
  await rm(archives, { recursive: true });
}
