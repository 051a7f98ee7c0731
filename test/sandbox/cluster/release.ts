import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { checkoutDirectory } from '../paths.js';
import { run } from '../processes.js';
import { baseImages } from './base-images.js';
import { archiveOf, buildImage } from './buildah.js';
import { digestOf } from './digest.js';
import { nodes } from './layout.js';
import { runInSandbox } from './namespaces.js';
import { hasImage, loadImages } from './nodes.js';

export const release = { name: 'cassjob', namespace: 'cassjob-system', repository: 'localhost/cassjob' };

const chart = join(checkoutDirectory, 'charts/cassjob');

/** Builds this checkout into an image on every node, and installs its chart. */
export async function installRelease(): Promise<void> {
  await run(['npm', 'run', 'build'], { cwd: checkoutDirectory });
  // A tag that follows the content restarts the operator only when its code has changed.
  const tag = `sha-${digestOf(checkoutDirectory, ['Dockerfile', 'package.json', 'dist'], baseImages.node)}`;
  await ensureImageOnNodes(`${release.repository}:${tag}`);
  console.error('Installing the chart');
  const values = `image.repository=${release.repository},image.tag=${tag},image.pullPolicy=Never`;
  const target = [release.name, chart, `--namespace=${release.namespace}`, '--create-namespace'];
  await runInSandbox(['helm', 'upgrade', '--install', ...target, `--set-string=${values}`, '--wait', '--timeout=3m']);
}

async function ensureImageOnNodes(image: string): Promise<void> {
  const present = await Promise.all(nodes.map((node) => hasImage(node.name, image)));
  if (!present.includes(false)) {
    return;
  }
  console.error(`Building the image ${image}`);
  try {
    await buildImage(image, checkoutDirectory, baseImages.node);
    await Promise.all(nodes.map((node) => loadImages(node.name, [image])));
  } finally {
    await rm(archiveOf(image), { force: true });
  }
}
