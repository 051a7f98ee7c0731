import { rm } from 'node:fs/promises';
import { allEnded } from '../../../executor/util/parallel.js';
import { canInstallPackages, isRoot } from '../debian.js';
import { withLock } from '../lock.js';
import { ensureTools } from '../prerequisites.js';
import { attempt } from '../processes.js';
import { step } from '../progress.js';
import { baseImages, ensureBusyboxImage, ensureCassandraImage } from './base-images.js';
import { removeCgroups } from './cgroups.js';
import { ensureContainerTools } from './container-tools.js';
import { ensureControlPlane } from './control-plane.js';
import { nodes, stateDirectory } from './layout.js';
import { destroyNamespace, isInsideSandbox, isSandboxUp } from './namespaces.js';
import { loadOnAllNodes, startNode, stopNode } from './nodes.js';
import { buildQuickImage } from './operator-image.js';
import { ensurePrograms } from './programs.js';
import { installRelease } from './release.js';
import { ensureRing } from './ring.js';

export async function whySandboxCannotRun(): Promise<string | undefined> {
  if (process.platform !== 'linux') {
    return 'the Kubernetes sandbox needs Linux';
  }
  if (!isRoot()) {
    return 'the Kubernetes sandbox needs root';
  }
  if (!canInstallPackages()) {
    return 'the Kubernetes sandbox needs Debian or a system derived from it';
  }
  const { code, stderr } = await attempt(['unshare', '--net', '--mount', 'true']);
  return code === 0 ? undefined : `the Kubernetes sandbox needs to create namespaces (${stderr.trim()})`;
}

async function requireSupport(): Promise<void> {
  const reason = await whySandboxCannotRun();
  if (reason !== undefined) {
    throw new Error(`Cannot go on: ${reason}`);
  }
}

/** Starts whatever is not running, and installs this checkout's chart with the image that `buildOperator` makes. */
export async function sandboxUp(buildOperator = buildQuickImage): Promise<void> {
  await requireSupport();
  await withLock('sandbox', async () => {
    const cluster = ensureCluster();
    async function startRing(): Promise<void> {
      await allEnded([ensureCassandraImage(), cluster]);
      await step('Starting three Cassandra pods', () => loadOnAllNodes(baseImages.cassandra).then(ensureRing));
    }
    async function startOperator(): Promise<void> {
      const [tag] = await allEnded([buildOperator(), cluster]);
      await step('Installing the chart', () => installRelease(tag));
    }
    await allEnded([startRing(), startOperator()]);
  });
}

async function ensureCluster(): Promise<void> {
  async function startControlPlane(): Promise<void> {
    await allEnded([ensurePrograms(), ensureTools(['ip', 'iptables', 'nsenter', 'openssl'])]);
    if (!isSandboxUp()) {
      // A reboot leaves files behind.
      await removeEverything();
    }
    await step('Starting the control plane', ensureControlPlane);
  }
  await allEnded([startControlPlane(), ensureContainerTools().then(ensureBusyboxImage)]);
  await step('Starting three nodes', () => allEnded(nodes.map((node) => startNode(node.name))));
}

export async function sandboxDown(): Promise<void> {
  await requireSupport();
  if (isInsideSandbox()) {
    throw new Error('The sandbox cannot be taken down from inside');
  }
  await withLock('sandbox', removeEverything);
}

async function removeEverything(): Promise<void> {
  await Promise.all(nodes.map((node) => stopNode(node.name)));
  await destroyNamespace('control');
  await removeCgroups();
  await rm(stateDirectory, { recursive: true, force: true });
}
