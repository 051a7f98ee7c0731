import { lookup } from 'node:dns/promises';
import { kubectl, ringHost, runInSandbox } from '../sandbox/index.js';
import { useRing } from '../support/ring.js';

const ring = useRing();

async function list(...args) {
  return JSON.parse(await kubectl(['get', ...args, '--output=json'])).items;
}

describe('the sandbox', () => {
  it('has three nodes in two zones', async () => {
    const zones = (await list('nodes')).map((node) => node.metadata.labels['topology.kubernetes.io/zone']);
    expect(zones).toEqual(['zone-a', 'zone-a', 'zone-b']);
  });

  it('has one ring, with a pod on each node, behind one name', async () => {
    const pods = await list('pods', '--selector=app=cassandra');
    const addresses = pods.map((pod) => pod.status.podIP).sort();
    const resolved = await lookup(ringHost, { all: true });
    await ring.client.connect();

    expect(pods.map((pod) => pod.spec.nodeName)).toEqual(['node-1', 'node-2', 'node-3']);
    expect(resolved.map(({ address }) => address).sort()).toEqual(addresses);
    expect(ring.client.hosts.keys().sort()).toEqual(addresses.map((address) => `${address}:9042`));
  });

  it('judges objects with the kstatus library', async () => {
    const set = JSON.parse(await kubectl(['get', 'statefulset', 'cassandra', '--output=json']));
    const judge = async (object) =>
      JSON.parse(await runInSandbox(['kstatus'], { input: JSON.stringify(object) })).status;

    expect(await judge(set)).toBe('Current');
    expect(await judge({ ...set, status: { ...set.status, readyReplicas: 0 } })).toBe('InProgress');
  });
});
