import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { withLock } from './lock.js';
import { cacheDirectory } from './paths.js';
import { step } from './progress.js';

/** Makes a file or directory in the cache on first use, and returns its path. */
export async function cached(
  name: string,
  make: (path: string) => Promise<unknown>,
  title = `Fetching ${name}`,
): Promise<string> {
  const path = join(cacheDirectory, name);
  await withLock(name.replaceAll('/', '-'), async () => {
    if (!existsSync(path)) {
      await mkdir(dirname(path), { recursive: true });
      await rm(`${path}.partial`, { recursive: true, force: true });
      await step(title, () => make(`${path}.partial`));
      await rename(`${path}.partial`, path);
    }
  });
  return path;
}
