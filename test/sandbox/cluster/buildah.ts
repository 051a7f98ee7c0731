import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheDirectory, checkoutDirectory } from '../paths.js';
import { run, type Command } from '../processes.js';
import { isolated } from './layout.js';
import { isolatedEnvironment } from './namespaces.js';

const imagesDirectory = join(cacheDirectory, 'images');
const builderDirectory = join(imagesDirectory, 'builder');
const policy = join(imagesDirectory, 'policy.json');
const settings = join(imagesDirectory, 'containers.conf');

export const isolateScript = join(checkoutDirectory, 'test/sandbox/cluster/isolate.sh');

export function archiveOf(image: string): string {
  return join(imagesDirectory, `${image.replaceAll(/[/:]/g, '_')}.tar`);
}

/** Builds the Dockerfile in `context`, with no network, and leaves the image at `archiveOf(image)`. */
export async function buildImage(image: string, context: string, base?: string): Promise<void> {
  await mkdir(builderDirectory, { recursive: true });
  await writeFile(policy, JSON.stringify({ default: [{ type: 'insecureAcceptAnything' }] }));
  // Buildah leaves a lock file in this directory, which by default is under /etc.
  await writeFile(settings, '[network]\nnetwork_config_dir = "/run/networks"\n');
  const common = ['--quiet', `--signature-policy=${isolated(policy)}`];
  const partial = `${archiveOf(image)}.partial`;
  await rm(partial, { force: true });
  try {
    if (base !== undefined) {
      await buildah(['pull', ...common, `docker-archive:${isolated(archiveOf(base))}`], context);
    }
    const baseArgument = base === undefined ? [] : [`--build-arg=BASE=${base}`];
    const flags = ['--isolation=chroot', '--pull-never', ...baseArgument];
    await buildah(['build', ...common, ...flags, `--tag=${image}`, '.'], context);
    await buildah(['push', ...common, image, `docker-archive:${isolated(partial)}:${image}`], context);
    await rename(partial, archiveOf(image));
  } finally {
    await rm(builderDirectory, { recursive: true, force: true });
  }
}

async function buildah(args: Command, context: string): Promise<void> {
  const isolation = ['unshare', '--mount', '--net', 'sh', isolateScript, cacheDirectory, builderDirectory];
  const storage = ['--storage-driver=vfs', '--root=/var/lib/containers', '--runroot=/run/containers'];
  const env = { ...isolatedEnvironment(), CONTAINERS_CONF: isolated(settings) };
  await run([...isolation, 'buildah', ...storage, ...args], { cwd: context, env });
}
