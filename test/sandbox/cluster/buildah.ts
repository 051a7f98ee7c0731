import { existsSync } from 'node:fs';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { unpackPackages } from '../debian.js';
import { withLock } from '../lock.js';
import { cacheDirectory } from '../paths.js';
import { run, type Command } from '../processes.js';
import { archiveOf, ensureArchive } from './image-archive.js';
import { isolated, isolateScript } from './layout.js';
import { isolatedEnvironment } from './namespaces.js';

const builderDirectory = join(cacheDirectory, 'images/builder');
const policy = join(builderDirectory, 'policy.json');
const settings = join(builderDirectory, 'containers.conf');
const common = ['--quiet', `--signature-policy=${isolated(policy)}`];

/** Builds the Dockerfile in `context` on the image `base`, and leaves it at `archiveOf(image)`. */
export function buildImage(image: string, context: string, base: string, flags: string[] = []): Promise<void> {
  return ensureArchive(image, (archive) =>
    withLock('builder', async () => {
      await rm(builderDirectory, { recursive: true, force: true });
      await mkdir(builderDirectory, { recursive: true });
      await writeFile(policy, JSON.stringify({ default: [{ type: 'insecureAcceptAnything' }] }));
      // Buildah leaves a lock file in this directory, which by default is under /etc.
      await writeFile(settings, '[network]\nnetwork_config_dir = "/run/networks"\n');
      const options = ['--isolation=chroot', '--pull-never', `--build-arg=BASE=${base}`, ...(await npmVolumes())];
      await buildah(['pull', ...common, `docker-archive:${isolated(archiveOf(base))}`], context);
      await buildah(['build', ...common, ...options, ...flags, `--tag=${image}`, '.'], context);
      await buildah(['push', ...common, image, `docker-archive:${isolated(archive)}:${image}`], context);
      await rm(builderDirectory, { recursive: true });
    }),
  );
}

/** Gives the build's npm this machine's registry, proxy, certificates and package cache. */
async function npmVolumes(): Promise<string[]> {
  const own = JSON.parse(await run(['npm', 'config', 'list', '--json'])) as Record<string, string | null>;
  const authorities = own.cafile ?? process.env.NODE_EXTRA_CA_CERTS;
  const npmrc = {
    registry: own.registry,
    'https-proxy': own['https-proxy'] ?? process.env.HTTPS_PROXY,
    cafile: authorities && '/etc/npm-ca.pem',
    cache: '/npm-cache',
    'prefer-offline': 'true',
  };
  const files = {
    '/usr/local/etc/npmrc': Object.entries(npmrc).flatMap(([name, value]) => (value ? `${name}=${value}\n` : [])),
    '/etc/npm-ca.pem': authorities ? await readFile(authorities) : '',
    // It may be a link into /run, which the builder does not see.
    '/etc/resolv.conf': existsSync('/etc/resolv.conf') ? await readFile('/etc/resolv.conf') : '',
  };
  const volumes = [`--volume=${own.cache}:/npm-cache`];
  await mkdir(own.cache!, { recursive: true });
  for (const [path, content] of Object.entries(files)) {
    const copy = join(builderDirectory, path.replaceAll('/', '_'));
    await writeFile(copy, content);
    volumes.push(`--volume=${isolated(copy)}:${path}`);
  }
  return volumes;
}

async function buildah(args: Command, context: string): Promise<void> {
  const program = isolated(join(await unpackPackages('buildah', () => ['buildah']), 'usr/bin/buildah'));
  const isolation = ['unshare', '--mount', 'sh', isolateScript, cacheDirectory, builderDirectory];
  const storage = ['--storage-driver=vfs', '--root=/var/lib/containers', '--runroot=/run/containers'];
  const env = { ...isolatedEnvironment(), CONTAINERS_CONF: isolated(settings) };
  await run([...isolation, program, ...storage, ...args], { cwd: context, env });
}
