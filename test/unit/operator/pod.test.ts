import { checkJobSpec } from '../../../api/validation/job.js';
import { pino } from 'pino';
import { Applier } from '../../../operator/job/apply.js';
import { podFor } from '../../../operator/job/pod.js';
import { place } from '../../../operator/placement/place.js';
import { copy, World } from './world.js';

const settings = {
  image: 'cassjob:1',
  imagePullPolicy: 'Never',
  imagePullSecrets: [],
  resources: { requests: { cpu: '100m', memory: '200Mi' }, limits: { memory: '512Mi' } },
  podSecurityContext: {},
  podTemplate: { metadata: { labels: { team: 'platform', tier: 'batch' } } },
  allowedServiceAccounts: [],
};

function pod(spec, where = { tolerations: [] }) {
  const world = World.running(spec, 1);
  return podFor(world.job, world.work[0], where, settings);
}

describe("an executor's pod", () => {
  it("lays the job's template over the chart's", () => {
    const podTemplate = {
      metadata: { labels: { team: 'shop' } },
      spec: {
        priorityClassName: 'low',
        imagePullSecrets: [{ name: 'pull' }],
        tolerations: [{ key: 'batch' }],
        volumes: [{ name: 'spill', emptyDir: {} }],
        containers: [{ env: [{ name: 'TZ', value: 'UTC' }], volumeMounts: [{ name: 'spill', mountPath: '/tmp/' }] }],
      },
    };
    const { metadata, spec } = pod({ executors: { podTemplate } });
    expect(metadata.labels).toMatchObject({ team: 'shop', tier: 'batch', 'cassjob.dev/job': 'copy' });
    expect(spec).toMatchObject({ priorityClassName: 'low', imagePullSecrets: [{ name: 'pull' }] });
    expect(spec.tolerations).toContainEqual({ key: 'batch' });
    expect(spec.containers[0].env).toContainEqual({ name: 'TZ', value: 'UTC' });
    expect(spec.containers[0].volumeMounts).toEqual([{ name: 'spill', mountPath: '/tmp/' }]);
  });

  it("never pairs the job's request with the chart's limit", () => {
    const { spec } = pod({ executors: { resources: { requests: { memory: '2Gi' } } } });
    expect(spec.containers[0].resources).toEqual({ requests: { cpu: '100m', memory: '2Gi' }, limits: {} });
  });

  it("takes Cassandra's tolerations, but not its patience with a dead node", () => {
    const dedicated = { key: 'dedicated', operator: 'Exists' };
    const forEver = { key: 'node.kubernetes.io/unreachable', operator: 'Exists', effect: 'NoExecute' };
    const { tolerations } = pod({}, { tolerations: [dedicated, forEver] }).spec;
    expect(tolerations).toContainEqual(dedicated);
    expect(tolerations.filter(({ key }) => key === forEver.key)).toEqual([{ ...forEver, tolerationSeconds: 30 }]);
  });
});

describe('placing', () => {
  const up = { node: 'node-1', zone: 'a', isUnavailable: false, tolerations: [] };

  it.each([
    ['prefer', 'node', up, 'node'],
    ['prefer', 'node', { ...up, isUnavailable: true }, 'zone'],
    ['prefer', 'zone', { ...up, zone: undefined }, 'anywhere'],
    ['prefer', 'node', undefined, 'hostNotFound'],
    ['require', 'node', { ...up, isUnavailable: true }, 'node'],
    ['require', 'node', undefined, undefined],
  ])('under %s at the step %s for %j gives %s', (mode, step, location, placement) => {
    expect(place(mode, step, location)?.placement).toBe(placement);
  });

  it('under none does not look for the host, and leaves the pod to the scheduler', async () => {
    const world = World.running({ executors: { placement: { mode: 'none' } } }, 1);
    const created = {};
    const client = {
      get: async () => undefined,
      create: async ({ kind }, object) => (created[kind] = object),
      replace: async (_, object) => object,
    };
    const store = { accept: (object) => object };
    const log = pino({ enabled: false });
    const cluster = { client, log, shards: store, pods: store, settings: { executors: settings } };
    await new Applier(cluster, world).apply([world.launches.at(-1)]);
    expect(created.Pod.metadata.annotations['cassjob.dev/host']).toBe('10.0.0.0');
    expect(created.Pod.spec.affinity).toBeUndefined();
  });
});

describe('the podTemplate allow-list', () => {
  const volumes = [{ name: 'files', emptyDir: {} }];

  function mountAt(mountPath, name = 'files') {
    return { spec: { volumes, containers: [{ volumeMounts: [{ name, mountPath }] }] } };
  }

  it.each([
    ['spec.hostNetwork', { spec: { hostNetwork: true } }],
    ['spec.initContainers', { spec: { initContainers: [] } }],
    ['spec.nodeName', { spec: { nodeName: 'node-1' } }],
    ['spec.securityContext', { spec: { securityContext: { runAsUser: 0 } } }],
    ['spec.containers', { spec: { containers: [{}, {}] } }],
    ['spec.containers[0].image', { spec: { containers: [{ image: 'other' }] } }],
    ['spec.containers[0].name', { spec: { containers: [{ name: 'sidecar' }] } }],
    ['spec.containers[0].env[0].name', { spec: { containers: [{ env: [{ name: 'CASSJOB_SHARD' }] }] } }],
    ['spec.containers[0].volumeMounts[0].mountPath', mountAt('/data/../app')],
    ['spec.containers[0].volumeMounts[0].mountPath', mountAt('/var/run')],
    ['spec.containers[0].volumeMounts[0].name', mountAt('/data', 'cassjob-secret-0')],
    ['spec.volumes[0].hostPath', { spec: { volumes: [{ name: 'host', hostPath: { path: '/' } }] } }],
    ['metadata.ownerReferences', { metadata: { ownerReferences: [] } }],
    ['metadata.labels.cassjob.dev/job', { metadata: { labels: { 'cassjob.dev/job': 'other' } } }],
  ])('refuses %s by name', (path, podTemplate) => {
    const problems = checkJobSpec({ ...copy, executors: { podTemplate } });
    expect(problems).toMatchObject([{ path: `spec.executors.podTemplate.${path}` }]);
  });

  it('takes a mount that only starts like a reserved one', () => {
    expect(checkJobSpec({ ...copy, executors: { podTemplate: mountAt('/application') } })).toEqual([]);
  });
});
