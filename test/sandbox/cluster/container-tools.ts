import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { unpackPackages } from '../debian.js';
import { containerToolsDirectory } from './layout.js';

const packages = ['containerd', 'runc', 'containernetworking-plugins', 'busybox-static'];

export async function ensureContainerTools(): Promise<void> {
  await unpackPackages(basename(containerToolsDirectory), () => packages);
}

/** Debian releases differ in where they put a file. */
export function debianFile(...candidates: string[]): string {
  const path = candidates.map((name) => join(containerToolsDirectory, name)).find((found) => existsSync(found));
  if (path === undefined) {
    throw new Error(`${containerToolsDirectory} lacks ${candidates.join(' and ')}: delete it to fetch it again`);
  }
  return path;
}
