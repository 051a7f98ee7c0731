import { randomBytes } from 'node:crypto';
import { controlAddress } from '../sandbox/cluster/layout.js';
import { isInsideSandbox, kubectl, ringHost, waitFor } from '../sandbox/index.js';
import { range } from '../support/files.js';
import { useRing } from '../support/ring.js';
import { BUCKET, S3_ENVIRONMENT, S3_SECRET, useS3 } from '../support/s3.js';

const db = useRing();
// The server itself stays on loopback. Pods reach its relay at an address that exists only within the sandbox.
const s3 = useS3(() => {
  if (!isInsideSandbox()) {
    throw new Error('Run end-to-end tests inside the sandbox: npm test -- e2e');
  }
  return controlAddress;
});
const namespace = `test-${randomBytes(4).toString('hex')}`;
const inNamespace = (args: string[], input?: object) =>
  kubectl([`--namespace=${namespace}`, ...args], { input: input && JSON.stringify(input) });

beforeAll(() => kubectl(['create', 'namespace', namespace]));
afterAll(() => kubectl(['delete', 'namespace', namespace, '--wait=false']));

async function runInPods(name: string, sides: object) {
  const env = Object.entries(S3_ENVIRONMENT).map(([variable, value]) => ({ name: variable, value }));
  const executors = { podTemplate: { spec: { containers: [{ name: 'executor', env }] } } };
  const spec = { connection: { hosts: [ringHost] }, executors, ...sides };
  await inNamespace(['apply', '--filename=-'], {
    apiVersion: 'cassjob.dev/v1',
    kind: 'CassandraJob',
    metadata: { name },
    spec,
  });
  async function ending() {
    const { status } = JSON.parse(await inNamespace(['get', `cassjob/${name}`, '--output=json']));
    return ['Succeeded', 'Failed'].includes(status?.phase) && status;
  }
  return waitFor(`the end of ${name}`, ending, { timeoutMs: 280_000, intervalMs: 1000 });
}

test('pods export a table to S3 side by side, and load it again', async () => {
  const { keyspace } = db;
  await db.cql('CREATE TABLE original (id int PRIMARY KEY, v text)');
  await Promise.all(range(300).map((id) => db.cql('INSERT INTO original (id, v) VALUES (?, ?)', [id, `row, ${id}`])));
  await inNamespace(['apply', '--filename=-'], S3_SECRET);
  const files = { url: `s3://${BUCKET}/out.csv.gz`, s3: { endpoint: s3.endpoint, secretName: 's3' } };

  expect(await runInPods('export', { source: { keyspace, table: 'original' }, target: { files } })).toMatchObject({
    phase: 'Succeeded',
    rows: { written: 300 },
  });
  const manifest = JSON.parse(String(await s3.get('out.csv.gz/_manifest.json')));
  expect(manifest.rows).toBe(300);
  expect(manifest.parts.length).toBeGreaterThan(1);

  const loaded = await runInPods('load', { source: { files }, target: { keyspace, table: 'copy', create: {} } });
  expect(loaded).toMatchObject({ phase: 'Succeeded', rows: { written: 300 } });
  expect(await db.cql('SELECT * FROM copy')).toEqual(await db.cql('SELECT * FROM original'));
  expect(s3.requests[0].authorization).toContain('Credential=from-the-secret/');
}, 600_000);
