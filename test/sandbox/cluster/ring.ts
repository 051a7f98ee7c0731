import type { KubernetesObject, V1ConfigMap, V1PersistentVolume, V1PodSpec } from '@kubernetes/client-node';
import type { V1EndpointSliceList, V1Service, V1StatefulSet } from '@kubernetes/client-node';
import { configurationFiles, findAgent, javaCommand } from '../cassandra/configuration.js';
import { ensureJars } from '../cassandra/jars.js';
import { waitFor } from '../wait.js';
import { baseImages } from './base-images.js';
import { nodes } from './layout.js';
import { execInSandbox, kubectl } from './namespaces.js';

export const ringHost = 'cassandra.default.svc';

const labels = { app: 'cassandra' };
const peersDomain = 'cassandra-peers.default.svc.cluster.local';
const podNames = nodes.map((_, index) => `cassandra-${index + 1}`);
const storage = { accessModes: ['ReadWriteOnce'], storageClassName: '' };

// Cassandra looks its seeds up once, so it waits for its own name to lead to its new address.
const startScript = `set -e
until nslookup -type=a "$HOSTNAME.${peersDomain}" | grep -qw "$POD_IP"; do sleep 0.2; done
for file in /templates/*; do sed "s/POD_IP/$POD_IP/" "$file" > "/tmp/\${file##*/}"; done
exec "$@"`;

/** Leaves cassandra-1 on node-1 and so on, each with its data on that node's disk, and all seeing each other. */
export async function ensureRing(): Promise<void> {
  const existing = await kubectl(['get', 'statefulset', 'cassandra', '--ignore-not-found', '--output=name']);
  if (existing === '') {
    await kubectl(['apply', '--filename=-'], { input: JSON.stringify(await ringManifest()) });
  }
  await waitForRing();
}

/** Waits until every Cassandra pod is ready and, by its log, sees all the others as up. */
export async function waitForRing(): Promise<void> {
  await waitFor('the Cassandra ring', isRingWhole, { timeoutMs: 400_000, intervalMs: 2000 });
}

async function isRingWhole(): Promise<boolean> {
  const addresses = await readyAddresses();
  if (addresses.length !== podNames.length) {
    return false;
  }
  const logs = await Promise.all(podNames.map((name) => kubectl(['logs', name]).catch(() => '')));
  const peersSeen = logs.map((log) => addresses.filter((address) => seesAsUp(log, address)).length);
  return peersSeen.every((count) => count === podNames.length - 1) && allAcceptClients(addresses);
}

/** The addresses that `ringHost` resolves to. */
async function readyAddresses(): Promise<string[]> {
  const slices = ['endpointslices', '--selector=kubernetes.io/service-name=cassandra'];
  const { items } = JSON.parse(await kubectl(['get', ...slices, '--output=json'])) as V1EndpointSliceList;
  const endpoints = items.flatMap((slice) => slice.endpoints ?? []);
  return endpoints.filter((endpoint) => endpoint.conditions?.ready).flatMap((endpoint) => endpoint.addresses);
}

// For some seconds after a crash, the API server and the peers still take the pod for ready.
async function allAcceptClients(addresses: string[]): Promise<boolean> {
  const probes = addresses.map((address) =>
    execInSandbox(['timeout', '2', 'bash', '-c', `: </dev/tcp/${address}/9042`]),
  );
  return (await Promise.all(probes)).every(({ code }) => code === 0);
}

function seesAsUp(log: string, address: string): boolean {
  return log.lastIndexOf(`/${address}:7000 is now UP`) > log.lastIndexOf(`/${address}:7000 is now DOWN`);
}

async function ringManifest(): Promise<object> {
  const items: KubernetesObject[] = [
    service('cassandra', false),
    service('cassandra-peers', true),
    configuration(),
    ...nodes.map((node, index) => volume(`data-${podNames[index]}`, node.name)),
    statefulSet(findAgent(await ensureJars('5.0'))),
  ];
  return { apiVersion: 'v1', kind: 'List', items };
}

function service(name: string, publishNotReadyAddresses: boolean): V1Service {
  const spec = { clusterIP: 'None', selector: labels, publishNotReadyAddresses, ports: [{ name: 'cql', port: 9042 }] };
  return { apiVersion: 'v1', kind: 'Service', metadata: { name }, spec };
}

function configuration(): V1ConfigMap {
  const seeds = podNames.map((name) => `${name}.${peersDomain}`);
  const data = configurationFiles({ address: 'POD_IP', port: 9042, storagePort: 7000 }, { seeds });
  return { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'cassandra' }, data };
}

function volume(claimName: string, nodeName: string): V1PersistentVolume {
  const onNode = { key: 'kubernetes.io/hostname', operator: 'In', values: [nodeName] };
  return {
    apiVersion: 'v1',
    kind: 'PersistentVolume',
    metadata: { name: claimName },
    spec: {
      ...storage,
      capacity: { storage: '10Gi' },
      claimRef: { namespace: 'default', name: claimName },
      hostPath: { path: '/var/lib/cassandra', type: 'DirectoryOrCreate' },
      nodeAffinity: { required: { nodeSelectorTerms: [{ matchExpressions: [onNode] }] } },
    },
  };
}

function statefulSet(agent: string): V1StatefulSet {
  const claim = { metadata: { name: 'data' }, spec: { ...storage, resources: { requests: { storage: '10Gi' } } } };
  return {
    apiVersion: 'apps/v1',
    kind: 'StatefulSet',
    metadata: { name: 'cassandra' },
    spec: {
      serviceName: 'cassandra-peers',
      replicas: podNames.length,
      ordinals: { start: 1 },
      podManagementPolicy: 'Parallel',
      selector: { matchLabels: labels },
      template: { metadata: { labels }, spec: podSpec(agent) },
      volumeClaimTemplates: [claim],
    },
  };
}

function podSpec(agent: string): V1PodSpec {
  const java = javaCommand({ jars: '/opt/cassandra', agent, configuration: '/tmp', data: '/data' }, { heap: '1g' });
  const container = {
    name: 'cassandra',
    image: baseImages.cassandra,
    command: ['sh', '-c', startScript, 'start', ...java],
    env: [{ name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } }],
    ports: [{ name: 'cql', containerPort: 9042 }],
    resources: { requests: { cpu: '200m' } },
    readinessProbe: { tcpSocket: { port: 9042 }, periodSeconds: 2, timeoutSeconds: 5 },
    volumeMounts: [
      { name: 'data', mountPath: '/data' },
      { name: 'templates', mountPath: '/templates' },
    ],
  };
  return { containers: [container], volumes: [{ name: 'templates', configMap: { name: 'cassandra' } }] };
}
