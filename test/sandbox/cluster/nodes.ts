import { existsSync } from 'node:fs';
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { V1Pod } from '@kubernetes/client-node';
import { cacheDirectory, checkoutDirectory } from '../paths.js';
import { waitFor } from '../wait.js';
import { baseImages } from './base-images.js';
import { cgroupOf, createCgroup, removeCgroups } from './cgroups.js';
import { ensureDaemon, pidOf, requirePid } from './daemons.js';
import { archiveOf } from './image-archive.js';
import {
  controlAddress,
  isolated,
  isolateScript,
  kubeconfigPath,
  nodeNamed,
  nodes,
  type SandboxNode,
} from './layout.js';
import { destroyNamespace, execInSandbox, inNode, isolatedEnvironment } from './namespaces.js';
import { isSandboxUp, kubectl, runInSandbox, runOnNode } from './namespaces.js';
import { configurationOf, directoryOf } from './node-configuration.js';

const ctr = ['ctr', '--namespace=k8s.io'];

/** Boots a node, on the disk that it had before, and waits until it is Ready. Does nothing to one that runs. */
export async function startNode(name: string): Promise<void> {
  const node = nodeNamed(name);
  if (pidOf(`${name}-kubelet`) !== undefined) {
    return;
  }
  await stopNode(name);
  const bootTime = Date.now();
  await writeConfiguration(node);
  createCgroup(name);
  await boot(node);
  await connect(node);
  await startContainerd(node);
  await loadImage(name, baseImages.busybox);
  startKubelet(node);
  await waitFor(`${name} to be Ready`, () => isReadySince(name, bootTime), { intervalMs: 1000 });
}

/** Cuts a node's power: its kubelet and containers die at once, and nothing tells the API server or their peers. */
export async function stopNode(name: string): Promise<void> {
  if (isSandboxUp()) {
    // The kernel closes the sockets of a killed process, and a node without power sends no such word.
    await execInSandbox(['ip', 'link', 'set', name, 'down']);
  }
  await destroyNamespace(nodeNamed(name).name);
  await removeCgroups(cgroupOf(name));
}

export async function loadOnAllNodes(image: string): Promise<void> {
  await Promise.all(nodes.map((node) => loadImage(node.name, image)));
}

async function loadImage(nodeName: string, image: string): Promise<void> {
  if (!(await hasImage(nodeName, image))) {
    await runOnNode(nodeName, [...ctr, 'images', 'import', isolated(archiveOf(image))]);
  }
}

async function hasImage(nodeName: string, image: string): Promise<boolean> {
  return (await runOnNode(nodeName, [...ctr, 'images', 'list', '--quiet'])).split('\n').includes(image);
}

/** Signals a pod's running containers from their node, as the kernel or an administrator would. */
export async function signalPod(namespace: string, name: string, signal: NodeJS.Signals): Promise<void> {
  const pod = JSON.parse(await kubectl(['get', 'pod', name, `--namespace=${namespace}`, '--output=json'])) as V1Pod;
  const running = (pod.status?.containerStatuses ?? []).filter((container) => container.state?.running);
  const ids = running.flatMap((container) => container.containerID?.replace('containerd://', '') ?? []);
  if (ids.length === 0 || pod.spec?.nodeName === undefined) {
    throw new Error(`The pod ${namespace}/${name} has no running container`);
  }
  for (const id of ids) {
    await runOnNode(pod.spec.nodeName, [...ctr, 'tasks', 'kill', `--signal=${signal}`, id]);
  }
}

async function writeConfiguration(node: SandboxNode): Promise<void> {
  for (const [name, text] of Object.entries(configurationOf(node))) {
    const path = join(directoryOf(node), name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  }
}

function existsOn(node: SandboxNode, path: string): boolean {
  return existsSync(`/proc/${requirePid(node.name)}/root${path}`);
}

async function boot(node: SandboxNode): Promise<void> {
  const namespaces = ['--net', '--uts', '--ipc', '--pid', '--mount-proc', '--propagation=slave', '--kill-child'];
  const isolation = ['sh', isolateScript, cacheDirectory, directoryOf(node)];
  await copyFile(join(checkoutDirectory, 'test/sandbox/cluster/node-init.sh'), join(directoryOf(node), 'init.sh'));
  const init = ['sh', isolated(join(directoryOf(node), 'init.sh')), node.name];
  ensureDaemon(node.name, ['unshare', ...namespaces, ...isolation, ...init], isolatedEnvironment());
  await waitFor(`${node.name} to boot`, () => existsOn(node, '/run/booted'), { intervalMs: 50 });
}

async function connect(node: SandboxNode): Promise<void> {
  // The kernel takes its time to remove the link of a node that died.
  await execInSandbox(['ip', 'link', 'delete', node.name]);
  // The same hardware address after each boot keeps the others' ARP entries right.
  const hardware = `02:00:00:00:00:${node.address.split('.').at(-1)}`;
  const outside = [
    `link add ${node.name} type veth peer name eth0 address ${hardware} netns ${requirePid(node.name)}`,
    `link set ${node.name} master cluster up`,
  ];
  const inside = [
    'link set lo up',
    `address add ${node.address}/24 dev eth0`,
    'link set eth0 up',
    `route add default via ${controlAddress}`,
  ];
  await runInSandbox(['ip', '-batch', '-'], { input: outside.join('\n') });
  await runOnNode(node.name, ['ip', '-batch', '-'], { input: inside.join('\n') });
}

async function startContainerd(node: SandboxNode): Promise<void> {
  const name = `${node.name}-containerd`;
  const command = ['containerd', `--config=${isolated(directoryOf(node))}/containerd.toml`];
  ensureDaemon(name, inNode(node.name, command), isolatedEnvironment());
  await waitFor(name, () => requirePid(name) > 0 && existsOn(node, '/run/containerd/containerd.sock'));
}

function startKubelet(node: SandboxNode): void {
  const command = [
    'kubelet',
    `--config=${isolated(directoryOf(node))}/kubelet.json`,
    `--kubeconfig=${isolated(kubeconfigPath)}`,
    `--node-ip=${node.address}`,
    `--node-labels=topology.kubernetes.io/zone=${node.zone}`,
  ];
  ensureDaemon(`${node.name}-kubelet`, inNode(node.name, command), isolatedEnvironment());
}

// A node that died a moment ago still reads as Ready, so only a report made since the boot counts.
async function isReadySince(name: string, bootTime: number): Promise<boolean> {
  requirePid(`${name}-kubelet`);
  const path = "{.status.conditions[?(@.type=='Ready')]['status','lastHeartbeatTime']}";
  const { stdout } = await execInSandbox(['kubectl', 'get', 'node', name, `--output=jsonpath=${path}`]);
  const [status, heartbeat = ''] = stdout.split(' ');
  return status === 'True' && Date.parse(heartbeat) > bootTime - 1000;
}
