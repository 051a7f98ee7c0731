import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { cached } from '../cached.js';
import { imageNode } from '../node-versions.js';
import { cacheDirectory, checkoutDirectory } from '../paths.js';
import { run } from '../processes.js';
import { ensureNodeImage } from './base-images.js';
import { buildImage } from './buildah.js';
import { loadOnAllNodes } from './nodes.js';
import { release } from './release.js';

/** Release 0.1.0. */
const commit = '8a046bda2e7e0194bd2582c2b91b685a2d364fa2';
const tag = `git-${commit.slice(0, 7)}`;
const image = `${release.repository}:${tag}`;
const directory = join(cacheDirectory, `release-${tag}`);

/** What the upgrade test starts from. */
export const previousRelease = {
  chart: join(directory, 'charts/cassjob'),
  image: { repository: release.repository, tag, pullPolicy: 'Never' },
};

/** A shallow clone or a source archive lacks the commit. */
export function canBuildPreviousRelease(): boolean {
  const lookup = ['cat-file', '-e', `${commit}^{commit}`];
  return existsSync(directory) || spawnSync('git', lookup, { cwd: checkoutDirectory }).status === 0;
}

/** Builds it and its image once, with its own lock file. The npm registry is out of reach inside the sandbox. */
export async function buildPreviousRelease(): Promise<void> {
  await cached(basename(directory), buildBundles, `Building the release ${tag}`);
  await buildImage(image, directory, await ensureNodeImage(await imageNode()));
}

async function buildBundles(cwd: string): Promise<void> {
  if (!canBuildPreviousRelease()) {
    throw new Error(`This clone lacks commit ${commit}, which the upgrade test needs. Run git fetch --unshallow.`);
  }
  await mkdir(cwd);
  await run(['git', 'archive', `--output=${join(cwd, 'source.tar')}`, commit], { cwd: checkoutDirectory });
  await run(['tar', '--extract', '--file=source.tar'], { cwd });
  // Its prepare script builds the bundles.
  await run(['npm', 'ci', '--include=dev', '--ignore-scripts=false', '--prefer-offline'], { cwd });
}

export async function loadPreviousRelease(): Promise<void> {
  await buildPreviousRelease();
  await loadOnAllNodes(image);
}
