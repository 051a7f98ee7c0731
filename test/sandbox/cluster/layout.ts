import { join } from 'node:path';
import { cacheDirectory, checkoutDirectory } from '../paths.js';

/** Everything that `down` deletes. */
export const stateDirectory = join(cacheDirectory, 'sandbox');
export const kubeconfigPath = join(stateDirectory, 'kubeconfig');
/** Links to the Kubernetes programs, wherever each comes from. */
export const programsDirectory = join(cacheDirectory, 'programs');
export const containerToolsDirectory = join(cacheDirectory, 'container-tools');

export const isolateScript = join(checkoutDirectory, 'test/sandbox/cluster/isolate.sh');

/** Where isolate.sh shows a path of the cache to the programs that it runs. */
export function isolated(path: string): string {
  return path.replace(cacheDirectory, '/run/cache');
}

// 198.18.0.0/15 is reserved for tests, and no route leads out of the sandbox's namespaces.
export const controlAddress = '198.18.0.1';
export const serviceRange = '198.19.0.0/24';
export const apiServiceAddress = '198.19.0.1';

export interface SandboxNode {
  name: string;
  zone: string;
  address: string;
  podRange: string;
}

export const nodes: SandboxNode[] = ['zone-a', 'zone-a', 'zone-b'].map((zone, index) => ({
  name: `node-${index + 1}`,
  zone,
  address: `198.18.0.${index + 11}`,
  podRange: `198.18.${index + 1}.0/24`,
}));

export function nodeNamed(name: string): SandboxNode {
  const node = nodes.find((candidate) => candidate.name === name);
  if (node === undefined) {
    throw new Error(`The sandbox has no node "${name}", only ${nodes.map((known) => known.name).join(', ')}`);
  }
  return node;
}
