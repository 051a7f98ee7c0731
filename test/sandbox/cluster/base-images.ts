import { existsSync } from 'node:fs';
import { chmod, cp, mkdir, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ensureJars, releases } from '../cassandra/jars.js';
import { cacheDirectory } from '../paths.js';
import { attempt, run } from '../processes.js';
import { archiveOf, buildImage } from './buildah.js';
import { debianFile } from './programs.js';

/** Made from this machine's own files, because the sandbox uses no image registry. */
export const baseImages = {
  /** A shell and its tools. It sleeps unless given a command, and so also serves as the pods' pause container. */
  busybox: 'localhost/busybox:sandbox',
  /** Stands in for the public Node image in the project's Dockerfile. */
  node: `localhost/node:${process.versions.node}`,
  cassandra: `localhost/cassandra:${releases['5.0']}`,
};

export async function ensureBaseImages(): Promise<void> {
  await ensureImage(baseImages.busybox, [addBusybox], 'CMD ["sleep", "inf"]');
  await ensureImage(baseImages.node, [addBusybox, addNode], 'CMD ["node"]');
  await ensureImage(baseImages.cassandra, [addBusybox, addCassandra], 'CMD ["java"]');
}

async function ensureImage(image: string, parts: ((root: string) => Promise<void>)[], command: string): Promise<void> {
  if (existsSync(archiveOf(image))) {
    return;
  }
  console.error(`Building the image ${image}`);
  const context = join(cacheDirectory, 'images/context');
  await rm(context, { recursive: true, force: true });
  for (const addPart of parts) {
    await addPart(join(context, 'root'));
  }
  const instructions = ['FROM scratch', 'COPY root /', 'ENV PATH=/usr/local/bin:/bin:/opt/java/bin', command];
  await writeFile(join(context, 'Dockerfile'), instructions.join('\n'));
  await buildImage(image, context);
  await rm(context, { recursive: true });
}

async function addBusybox(root: string): Promise<void> {
  const busybox = debianFile('usr/bin/busybox', 'bin/busybox');
  await cp(busybox, join(root, 'bin/busybox'));
  const applets = (await run([busybox, '--list'])).trim().split('\n');
  for (const applet of applets.filter((name) => name !== 'busybox')) {
    await symlink('busybox', join(root, 'bin', applet));
  }
  await mkdir(join(root, 'tmp'));
  await chmod(join(root, 'tmp'), 0o1777);
}

async function addNode(root: string): Promise<void> {
  await cp(process.execPath, join(root, 'usr/local/bin/node'));
  await addLibraries(root, [process.execPath]);
}

const javaModules = [
  'java.se',
  'jdk.attach',
  'jdk.crypto.ec',
  'jdk.management',
  'jdk.management.agent',
  'jdk.naming.dns',
  'jdk.security.auth',
  'jdk.unsupported',
  'jdk.zipfs',
];

async function addCassandra(root: string): Promise<void> {
  await cp(await ensureJars('5.0'), join(root, 'opt/cassandra'), { recursive: true });
  const java = join(root, 'opt/java');
  await run(['jlink', '--output', java, '--add-modules', javaModules.join(',')]);
  const libraries = (await readdir(java, { recursive: true })).filter((path) => path.endsWith('.so'));
  await addLibraries(root, [join(java, 'bin/java'), ...libraries.map((path) => join(java, path))]);
}

// Parts of the C library that are loaded while a program runs, so ldd does not list them.
const lateLibraries = ['libdl.so.2', 'libpthread.so.0', 'librt.so.1', 'libresolv.so.2', 'libnss_dns.so.2'];

async function addLibraries(root: string, programs: string[]): Promise<void> {
  const { stdout } = await attempt(['ldd', ...programs]);
  const linked = [...stdout.matchAll(/(\/\S+) \(0x/g)].flatMap((match) => match[1] ?? []);
  const libcDirectory = dirname(linked.find((path) => path.endsWith('/libc.so.6')) ?? '/lib/libc.so.6');
  const wanted = new Set([...linked, ...lateLibraries.map((name) => join(libcDirectory, name))]);
  for (const path of [...wanted].filter((library) => !library.startsWith(root) && existsSync(library))) {
    await cp(path, join(root, path), { dereference: true });
  }
}
