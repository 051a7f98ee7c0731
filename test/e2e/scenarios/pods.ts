import { setTimeout } from 'node:timers/promises';
import { PODS, SHARDS } from '../../../kube/resources.js';
import { baseImages, kubectl, waitFor } from '../../sandbox/index.js';
import { api, apply, Job, nowhere } from '../support/jobs.js';
import { newNamespace, tables } from './fixture.js';

const small = tables.oneRow('scratch');

async function start(spec, name = 'job') {
  return Job.create(await newNamespace(), name, { ...small, ...spec });
}

const securityContext = `{'allowPrivilegeEscalation': dyn(false), 'capabilities': dyn({'drop': ['ALL']})}`;
const sidecar = `{'name': dyn('proxy'), 'image': dyn('${baseImages.busybox}'), 'securityContext': dyn(${securityContext})}`;
const patches = {
  sidecar: `JSONPatch{op: 'add', path: '/spec/containers/-', value: ${sidecar}}`,
  gate: `JSONPatch{op: 'add', path: '/spec/schedulingGates', value: [{'name': 'localhost/queue'}]}`,
  'no-image': `JSONPatch{op: 'replace', path: '/spec/containers/0/image', value: 'localhost/absent:1'}`,
};
const policies = Object.entries(patches).flatMap(([name, patch]) => {
  const common = { metadata: { name: `test-${name}` } };
  const matchConstraints = {
    objectSelector: { matchLabels: { 'test-policy': name } },
    resourceRules: [{ apiGroups: [''], apiVersions: ['v1'], resources: ['pods'], operations: ['CREATE'] }],
  };
  const mutations = [{ patchType: 'JSONPatch', jsonPatch: { expression: `[${patch}]` } }];
  return [
    {
      ...common,
      kind: 'MutatingAdmissionPolicy',
      spec: { matchConstraints, mutations, reinvocationPolicy: 'Never' },
    },
    { ...common, kind: 'MutatingAdmissionPolicyBinding', spec: { policyName: common.metadata.name } },
  ];
});

async function startUnder(policy, executors = {}) {
  const metadata = { labels: { 'test-policy': policy } };
  const probe = {
    apiVersion: 'v1',
    kind: 'Pod',
    metadata: { ...metadata, name: 'probe' },
    spec: { containers: [{ name: 'a', image: 'a' }] },
  };
  // They are beta in older versions of Kubernetes.
  const resources = await kubectl(['api-resources', '--api-group=admissionregistration.k8s.io']);
  const [, apiVersion] = /^mutatingadmissionpolicies +(\S+)/m.exec(resources);
  const own = policies.filter((object) => object.metadata.name === `test-${policy}`);
  await apply(own.map((object) => ({ apiVersion, ...object })));
  await waitFor(
    'the policy to take hold',
    async () => /localhost/.test(await apply(probe, '--dry-run=server', '--output=json')),
    { intervalMs: 1000 },
  );
  return start({ executors: { ...executors, podTemplate: { metadata } } });
}

afterAll(() =>
  kubectl(['delete', '--ignore-not-found', ...policies.map(({ kind, metadata }) => `${kind}/${metadata.name}`)]),
);

it.concurrent("waits for a deleted namesake's executors, and lets its namespace go in mid-run", async () => {
  const spec = { ...tables.slow(), target: { table: 'scratch' }, executors: { max: 1 } };
  const old = await start(spec);
  await old.advances(1);
  const [orphan] = await old.runningPods();
  await old.kubectl('delete', '--cascade=orphan');
  const job = await Job.create(old.namespace, old.name, spec);
  await job.says(/executors of a deleted job of this name/);
  await api.delete(PODS, orphan);
  await job.advances(1);
  await kubectl(['delete', 'namespace', job.namespace, '--timeout=150s']);
  expect(await job.read()).toBeUndefined();
});

it.concurrent('a sidecar that never exits does not hold the job up', async () => {
  const job = await startUnder('sidecar');
  await job.reaches('Succeeded');
  // The executor may be done before the kubelet has started its sidecar, or told of it.
  await waitFor('both pods to start', async () => (await job.pods()).every((pod) => pod.status.phase !== 'Pending'));
  expect((await job.pods()).map((pod) => [pod.spec.containers.length, pod.status.phase])).toEqual(
    Array(2).fill([2, 'Running']),
  );
});

it.concurrent('a gated pod outlasts placement.wait, and runs pinned by the hostname label', async () => {
  const job = await startUnder('gate', { placement: { wait: '2s' } });
  const lift = ({ metadata }) => api.patch(PODS, metadata, { spec: { schedulingGates: null } });
  await job.says(/plan-1 is held by the scheduling gate localhost\/queue/);
  await lift((await job.pods('plan'))[0]);
  await job.says(/work-0-1 is held by the scheduling gate/);
  await setTimeout(6000);
  const [pod] = await job.pods('work');
  await lift(pod);
  expect((await job.reaches('Succeeded')).executors.pinned).toBe(1);
  expect(JSON.stringify(pod.spec.affinity)).toContain('kubernetes.io/hostname');
});

it.concurrent('a missing image shows on the job', async () => {
  await (await startUnder('no-image')).says(/cannot start: ErrImageNeverPull.*localhost\/absent/);
});

it.concurrent('the job tells of a missing Secret, and goes on once it exists', async () => {
  const job = await start({ connection: { hosts: ['cassandra.default.svc'], auth: { secretName: 'login' } } });
  await job.says(/cannot start: FailedMount.*secret "login" not found/);
  const stringData = { username: 'reader', password: 'never-shown' };
  await api.create(
    { apiVersion: 'v1', kind: 'Secret' },
    { metadata: { namespace: job.namespace, name: 'login' }, stringData },
  );
  await job.reaches('Succeeded');
  expect(JSON.stringify([await job.read(), await job.events(), await job.shards(), await job.pods()])).not.toContain(
    'never-shown',
  );
});

it.concurrent('the job tells of a quota, and goes on once it is lifted', async () => {
  const namespace = await newNamespace();
  const QUOTAS = { apiVersion: 'v1', kind: 'ResourceQuota' };
  const quota = await api.create(QUOTAS, { metadata: { namespace, name: 'none' }, spec: { hard: { pods: '0' } } });
  await waitFor('the quota to be counted', async () => (await api.get(QUOTAS, quota.metadata)).status.used);
  const job = await Job.create(namespace, 'job', { ...small, executors: nowhere });
  await job.says(/Cannot create an executor:.*exceeded quota: none/);
  await api.delete(QUOTAS, quota);
  await job.says(/Unschedulable/);
  expect((await job.shards())[0].spec.attempt).toBe(1);
});

it.concurrent('the job tells that there is no room, until activeDeadlineSeconds ends it', async () => {
  const job = await start({ executors: { resources: { requests: { cpu: 1000 } } } });
  await job.says(/cannot start: Unschedulable.*Insufficient cpu/);
  await job.edit({ activeDeadlineSeconds: 1 });
  expect((await job.reaches('DeadlineExceeded')).message).toContain('Insufficient cpu');
  await waitFor('the pod to go', async () => (await job.pods()).length === 0);
});

it.concurrent('the job tells of an executor killed for memory, and stops at backoffLimit', async () => {
  const env = [{ name: 'NODE_OPTIONS', value: '--import=data:text/javascript,Buffer.alloc(1e9,1)' }];
  const executors = { resources: { limits: { memory: '100Mi' } }, podTemplate: { spec: { containers: [{ env }] } } };
  const job = await start({ backoffLimit: 1, executors });
  expect((await job.reaches('BackoffLimitExceeded')).message).toMatch(
    /killed(, most likely)? for using too much memory/,
  );
  expect(await job.pods()).toHaveLength(2);
});

it.concurrent('the job tells of a malformed shard, which fails no other job', async () => {
  const job = await start({ executors: nowhere });
  await job.says(/Unschedulable/);
  const [shard] = await job.shards();
  await api.replace(SHARDS, { ...shard, status: { state: 'Done', claim: [], checkpoint: 7 } }, '/status');
  await job.reaches('MalformedShard');
  await (await start({ executors: nowhere })).says(/Unschedulable/);
});

it.concurrent('runs a job with a name of 253 characters, and removes its pods after keepPodsFor', async () => {
  const job = await start({ keepPodsFor: '1s' }, `${'long.'.repeat(50)}end`);
  await job.reaches('Succeeded');
  await waitFor('the pods to go', async () => (await job.pods()).length === 0);
  expect((await job.status()).phase).toBe('Succeeded');
});
