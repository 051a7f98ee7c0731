import { existsSync, realpathSync } from 'node:fs';
import { chmod, cp, mkdir, readdir, symlink } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { ensureJars, releases } from '../cassandra/jars.js';
import { ensureTools } from '../prerequisites.js';
import { attempt, run } from '../processes.js';
import { debianFile, ensureContainerTools } from './container-tools.js';
import { packImage } from './image-archive.js';

/** Made from this machine's own files, because the sandbox uses no image registry. */
export const baseImages = {
  /** A shell and its tools. It sleeps unless given a command, and so also serves as the pods' pause container. */
  busybox: 'localhost/busybox:sandbox',
  cassandra: `localhost/cassandra:${releases['5.0']}`,
};

export function ensureBusyboxImage(): Promise<void> {
  return packImage(baseImages.busybox, [addBusybox], { Cmd: ['sleep', 'inf'] });
}

export async function ensureCassandraImage(): Promise<void> {
  await ensureTools(['java', 'jlink']);
  await ensureJars('5.0');
  await packImage(baseImages.cassandra, [addCassandra, addBusybox], { Cmd: ['java'] });
}

/** Returns a stand-in for the public Node image, made of this `node` program and the npm beside it. */
export async function ensureNodeImage(node: string): Promise<string> {
  const image = `localhost/node:${(await run([node, '--version'])).trim()}`;
  await packImage(image, [addBusybox, (root) => addNode(root, node), (root) => addNpm(root, node)], { Cmd: ['node'] });
  return image;
}

export async function addBusybox(root: string): Promise<void> {
  await ensureContainerTools();
  const busybox = debianFile('usr/bin/busybox', 'bin/busybox');
  await cp(busybox, join(root, 'bin/busybox'));
  const applets = (await run([busybox, '--list'])).trim().split('\n');
  for (const applet of applets.filter((name) => name !== 'busybox')) {
    await symlink('busybox', join(root, 'bin', applet));
  }
  await mkdir(join(root, 'tmp'), { recursive: true });
  await chmod(join(root, 'tmp'), 0o1777);
}

export async function addNode(root: string, node: string): Promise<void> {
  await cp(node, join(root, 'usr/local/bin/node'), { dereference: true });
  await addLibraries(root, [realpathSync(node)]);
}

async function addNpm(root: string, node: string): Promise<void> {
  const npm = join(realpathSync(join(dirname(node), 'npm')), '../..');
  await cp(npm, join(root, 'usr/local/lib/node_modules/npm'), { recursive: true, dereference: true });
  await symlink('../lib/node_modules/npm/bin/npm-cli.js', join(root, 'usr/local/bin/npm'));
  await mkdir(join(root, 'usr/bin'), { recursive: true });
  await symlink('/bin/busybox', join(root, 'usr/bin/env'));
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
    // conda-forge's programs look for their own libraries in ../lib.
    const place = path.includes('/../lib/') ? join('usr/local/lib', basename(path)) : path;
    await cp(resolve(path), join(root, place), { dereference: true });
  }
}
