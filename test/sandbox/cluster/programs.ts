import { realpathSync } from 'node:fs';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { messageOf } from '../../../executor/util/errors.js';
import { cached } from '../cached.js';
import { canProvideEnvironment, ensureEnvironment } from '../conda.js';
import { goBuild } from '../go.js';
import { cacheDirectory, checkoutDirectory } from '../paths.js';
import { ensureTools } from '../prerequisites.js';
import { findProgram, run } from '../processes.js';
import { digestOf } from './digest.js';
import { programsDirectory } from './layout.js';

/** Programs that must come from one place, since their versions have to agree. */
interface Group {
  programs: string[];
  conda: string[];
  /** Builds one file that is all of them. */
  build(): Promise<string>;
}

const goModule = join(checkoutDirectory, 'test/sandbox/kube');

const KUBERNETES: Group = {
  programs: ['kube-apiserver', 'kube-controller-manager', 'kube-scheduler', 'kubelet', 'kubectl'],
  conda: ['kubernetes-server=1.34.3', 'kubernetes-client=1.34.3'],
  build: buildKubernetes,
};
const ETCD: Group = { programs: ['etcd'], conda: ['etcd=3.4.16'], build: buildKubernetes };
const HELM: Group = {
  programs: ['helm'],
  conda: ['kubernetes-helm=4.2.0'],
  build: () => built('helm', 'helm.sh/helm/v4/cmd/helm', 'Building Helm from source, which takes minutes'),
};

export async function ensurePrograms(): Promise<void> {
  for (const group of [KUBERNETES, ETCD, HELM]) {
    const paths = await locate(group);
    await Promise.all(group.programs.map((name, index) => link(name, paths[index]!)));
  }
}

export async function ensureHelm(): Promise<string> {
  return (await locate(HELM))[0]!;
}

/** What the end-to-end tests compare cassjob with. Nobody distributes kstatus as a program, nor so new a kubectl. */
export async function ensureReferencePrograms(): Promise<void> {
  const path = await built('references', './references', 'Building kstatus and kubectl from source');
  await link('kstatus', path);
  await link('reference-kubectl', path);
}

/** From the PATH, else from conda-forge, else from source. */
async function locate(group: Group): Promise<string[]> {
  const { programs, conda } = group;
  if (process.env.CASSJOB_KUBERNETES !== 'source') {
    const installed = programs.flatMap((name) => findProgram(name) ?? []);
    if (installed.length === programs.length) {
      return installed.map((path) => realpathSync(path));
    }
    const prefix = await fromConda(conda);
    if (prefix) {
      return programs.map((name) => join(prefix, 'bin', name));
    }
  }
  const path = await group.build();
  return programs.map(() => path);
}

async function fromConda(packages: string[]): Promise<string | undefined> {
  const name = packages[0]!.replace('=', '-');
  try {
    return canProvideEnvironment(name) ? await ensureEnvironment(name, packages) : undefined;
  } catch (error) {
    console.error(messageOf(error));
    return undefined;
  }
}

function buildKubernetes(): Promise<string> {
  const title = 'Building Kubernetes from source, which takes ten minutes or more. With micromamba it is downloaded';
  return built('kube', '.', title);
}

function built(name: string, goPackage: string, title: string): Promise<string> {
  const build = async (path: string): Promise<void> => goBuild(goModule, goPackage, path, await versionFlags());
  return cached(`built/${name}-${digestOf(goModule, ['.'])}`, build, title);
}

async function versionFlags(): Promise<string> {
  await ensureTools(['go']);
  const query = ['go', 'list', '-m', '-f', '{{.Version}}', 'k8s.io/kubernetes'];
  const gitVersion = (await run(query, { cwd: goModule })).trim();
  const [gitMajor, gitMinor] = gitVersion.slice(1).split('.');
  const variables = Object.entries({ gitVersion, gitMajor, gitMinor });
  return variables.map(([name, value]) => `-X k8s.io/component-base/version.${name}=${value}`).join(' ');
}

async function link(name: string, target: string): Promise<void> {
  const path = join(programsDirectory, name);
  await mkdir(programsDirectory, { recursive: true });
  await rm(path, { force: true });
  // The nodes see the cache at another path.
  await symlink(target.startsWith(cacheDirectory) ? relative(programsDirectory, target) : target, path);
}
