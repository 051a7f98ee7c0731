import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { cached } from '../cached.js';
import { cacheDirectory } from '../paths.js';
import { run } from '../processes.js';

/** Adds files under the root of an image. */
export type ImagePart = (root: string) => Promise<void>;

/** As in an image's configuration. */
export interface ImageSettings {
  Cmd: string[];
  User?: string;
  WorkingDir?: string;
}

export const imageArchitecture = process.arch === 'x64' ? 'amd64' : process.arch;

export function archiveOf(image: string): string {
  return join(cacheDirectory, 'images', `${image.replaceAll(/[/:]/g, '_')}.tar`);
}

/** `make` writes the archive, unless the cache has it. */
export async function ensureArchive(image: string, make: (path: string) => Promise<void>): Promise<void> {
  await cached(relative(cacheDirectory, archiveOf(image)), make, `Building the image ${image}`);
}

/** Packs an image of one layer, in the format of `docker save`. That takes a fraction of a builder's time. */
export function packImage(image: string, parts: ImagePart[], settings: ImageSettings): Promise<void> {
  return ensureArchive(image, async (archive) => {
    const cwd = `${archive}.files`;
    await rm(cwd, { recursive: true, force: true });
    await mkdir(join(cwd, 'root'), { recursive: true });
    for (const addPart of parts) {
      await addPart(join(cwd, 'root'));
    }
    await run(['tar', '--create', '--file=layer.tar', '--mode=a+rX', '--directory=root', '.'], { cwd });
    const hash = createHash('sha256');
    await pipeline(createReadStream(join(cwd, 'layer.tar')), hash);
    const configuration = {
      os: 'linux',
      architecture: imageArchitecture,
      config: { Env: ['PATH=/usr/local/bin:/bin:/opt/java/bin'], ...settings },
      rootfs: { type: 'layers', diff_ids: [`sha256:${hash.digest('hex')}`] },
      history: [{ created_by: 'packImage' }],
    };
    const manifest = [{ Config: 'config.json', RepoTags: [image], Layers: ['layer.tar'] }];
    await writeFile(join(cwd, 'config.json'), JSON.stringify(configuration));
    await writeFile(join(cwd, 'manifest.json'), JSON.stringify(manifest));
    await run(['tar', '--create', `--file=${archive}`, 'manifest.json', 'config.json', 'layer.tar'], { cwd });
    await rm(cwd, { recursive: true });
  });
}
