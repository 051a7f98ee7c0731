import { existsSync, readFileSync } from 'node:fs';
import { mkdir, readdir, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { checkoutDirectory } from '../paths.js';
import { apt, ensureTools } from '../prerequisites.js';
import { run } from '../processes.js';
import { digestOf } from './digest.js';
import { debianDirectory, goProgramsDirectory } from './layout.js';

const debianPackages = ['containerd', 'runc', 'containernetworking-plugins', 'buildah', 'busybox-static'];

/**
 * Unpacks the container tools into the cache, and installs only the libraries that they need. Installing the
 * packages themselves would start a containerd service, or replace the one that the user has.
 */
export async function ensureContainerTools(): Promise<void> {
  if (existsSync(debianDirectory)) {
    return;
  }
  console.error(`Fetching the Debian packages ${debianPackages.join(', ')}`);
  const partial = `${debianDirectory}.partial`;
  await rm(partial, { recursive: true, force: true });
  await mkdir(partial, { recursive: true });
  await apt(['update']);
  await apt(['download', ...debianPackages], partial);
  const libraries: string[] = [];
  for (const archive of await readdir(partial)) {
    const dependencies = await run(['dpkg-deb', '--field', archive, 'Depends'], { cwd: partial });
    libraries.push(...dependencies.trim().split(', ').filter(isLibrary));
    await run(['dpkg-deb', '--extract', archive, '.'], { cwd: partial });
    await rm(join(partial, archive));
  }
  await apt(['satisfy', ...libraries]);
  await rename(partial, debianDirectory);
}

function isLibrary(dependency: string): boolean {
  return dependency.startsWith('lib');
}

/** Debian releases differ in where they put a file. */
export function debianFile(...candidates: string[]): string {
  const path = candidates.map((candidate) => join(debianDirectory, candidate)).find((found) => existsSync(found));
  if (path === undefined) {
    throw new Error(`${debianDirectory} lacks ${candidates.join(' and ')}: delete it to fetch it again`);
  }
  return path;
}

const goModule = join(checkoutDirectory, 'test/sandbox/kube');

const linkedPrograms = [
  'cluster-dns',
  'etcd',
  'kstatus',
  'kube-apiserver',
  'kube-controller-manager',
  'kube-scheduler',
  'kubectl',
  'kubelet',
];

export async function ensureGoPrograms(): Promise<void> {
  const stamp = join(goProgramsDirectory, 'built-from');
  const digest = digestOf(goModule, ['.']);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) {
    return;
  }
  await requireGo();
  console.error('Building Kubernetes and Helm from source. The first time, this takes about ten minutes on two cores');
  await goBuild('kube', '.', await kubernetesVersionFlags());
  await goBuild('helm', 'helm.sh/helm/v4/cmd/helm', []);
  for (const path of linkedPrograms.map((name) => join(goProgramsDirectory, name))) {
    await rm(path, { force: true });
    await symlink('kube', path);
  }
  await writeFile(stamp, digest);
}

async function requireGo(): Promise<void> {
  await ensureTools(['go']);
  const version = (await run(['go', 'env', 'GOVERSION'])).trim();
  // From 1.21 on, Go fetches the newer toolchain that a module asks for.
  if (Number(/^go1\.(\d+)/.exec(version)?.[1]) < 21) {
    throw new Error(`The sandbox needs Go 1.21 or later on the PATH, and found ${version}`);
  }
}

async function kubernetesVersionFlags(): Promise<string[]> {
  const query = ['go', 'list', '-m', '-f', '{{.Version}}', 'k8s.io/kubernetes'];
  const gitVersion = (await run(query, { cwd: goModule })).trim();
  const [gitMajor, gitMinor] = gitVersion.slice(1).split('.');
  const variables = Object.entries({ gitVersion, gitMajor, gitMinor });
  return variables.map(([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`);
}

async function goBuild(name: string, goPackage: string, linkerFlags: string[]): Promise<void> {
  const flags = ['-buildvcs=false', '-gcflags=all=-dwarf=false', `-ldflags=-s -w ${linkerFlags.join(' ')}`];
  const command = ['go', 'build', ...flags, '-o', join(goProgramsDirectory, name), goPackage];
  await run(command, { cwd: goModule, env: { CGO_ENABLED: '0' } });
}
