import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** A short hash of the names and contents of files and directories, the same in every checkout. */
export function digestOf(directory: string, paths: string[], extra = ''): string {
  const hash = createHash('sha256').update(extra);
  function add(path: string): void {
    const absolute = join(directory, path);
    if (statSync(absolute).isDirectory()) {
      for (const name of readdirSync(absolute).sort()) {
        add(join(path, name));
      }
    } else {
      hash.update(`\0${path}\0`).update(readFileSync(absolute));
    }
  }
  paths.forEach(add);
  return hash.digest('hex').slice(0, 12);
}
