import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { scratchPath } from './cli.js';

export function folderWith(files: Record<string, string | Buffer>) {
  const folder = scratchPath('folder');
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function namesIn(folder: string) {
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

export function partsIn(folder: string) {
  return namesIn(folder).filter((name) => name.startsWith('part-'));
}

export function manifestIn(folder: string) {
  return JSON.parse(readFileSync(join(folder, '_manifest.json'), 'utf8'));
}

/** Of all the parts that are there, whether the manifest lists them or not. */
export function linesIn(folder: string) {
  return partsIn(folder).flatMap((name) => readFileSync(join(folder, name), 'utf8').split('\n').slice(0, -1));
}

export function range(count: number) {
  return Array.from({ length: count }, (_, index) => index);
}

/** The rows that a state file counts as read. */
export function rowsReadIn(stateFile: string) {
  const counts = existsSync(stateFile)
    ? readFileSync(stateFile, 'utf8').matchAll(/"rows":\s*\{\s*"read":\s*(\d+)/g)
    : [];
  return [...counts].reduce((total, [, count]) => total + Number(count), 0);
}
