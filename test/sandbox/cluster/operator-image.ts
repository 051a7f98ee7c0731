import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { imageNode } from '../node-versions.js';
import { checkoutDirectory } from '../paths.js';
import { run } from '../processes.js';
import { addBusybox, addNode, ensureNodeImage } from './base-images.js';
import { buildImage } from './buildah.js';
import { digestOf } from './digest.js';
import { archiveOf, imageArchitecture, packImage } from './image-archive.js';

export const repository = 'localhost/cassjob';

/** Builds the Dockerfile, on a stand-in for its base image with the same major version of Node. Returns the tag. */
export async function buildShippedImage(): Promise<string> {
  const base = await ensureNodeImage(await imageNode());
  const tag = tagFor('shipped', base);
  await buildImage(`${repository}:${tag}`, checkoutDirectory, base);
  return tag;
}

/** Packs the same files with this process's Node, which needs no builder and no download. Returns the tag. */
export async function buildQuickImage(): Promise<string> {
  const tag = tagFor('quick', process.version);
  async function addApplication(root: string): Promise<void> {
    const script = [process.execPath, '--import=tsx', 'scripts/image.ts', join(root, 'app'), imageArchitecture];
    await run(script, { cwd: checkoutDirectory });
  }
  const parts = [addApplication, (root: string) => addNode(root, process.execPath), addBusybox];
  await packImage(`${repository}:${tag}`, parts, { Cmd: ['node', '/app/operator.js'], WorkingDir: '/app' });
  return tag;
}

/** A tag that follows the source restarts the operator only when that has changed. Older archives are removed. */
function tagFor(kind: string, base: string): string {
  const ignored = readFileSync(join(checkoutDirectory, '.dockerignore'), 'utf8');
  const sources = ignored.match(/(?<=^!).+/gm) ?? [];
  const tag = `${kind}-${digestOf(checkoutDirectory, ['Dockerfile', ...sources], base)}`;
  const archive = archiveOf(`${repository}:${tag}`);
  const sameKind = basename(archive).replace(/\w+\.tar$/, '');
  for (const name of existsSync(dirname(archive)) ? readdirSync(dirname(archive)) : []) {
    if (name.startsWith(sameKind) && name !== basename(archive)) {
      rmSync(join(dirname(archive), name), { recursive: true });
    }
  }
  return tag;
}
