import { readFileSync } from 'node:fs';
import { parseAllDocuments } from 'yaml';
import { kubectl, waitFor } from '../sandbox/index.js';
import { healthOf } from './support/health.js';
import { apply, Job, nowhere, useNamespaces } from './support/jobs.js';
import { operatorIsGone, useRelease } from './support/release.js';
import { useTables } from './support/tables.js';

const tables = useTables({ rows: 1500, copies: ['copy'] });
const newNamespace = useNamespaces();
const chart = useRelease();
const count = { source: tables.source, action: 'count' };
let job;
let run;

beforeAll(async () => {
  const spec = { ...tables.slow(), target: { table: 'copy' }, executors: { max: 1 } };
  job = await Job.create(await newNamespace(), 'copy', spec);
  run = (await job.advances(1)).run.id;
});

describe('with the chart uninstalled in mid-run', () => {
  let doomed;

  beforeAll(async () => {
    doomed = await Job.create(job.namespace, 'doomed', { ...count, executors: nowhere });
    await doomed.says(/Unschedulable/);
    await chart.uninstall();
    await operatorIsGone();
  });

  it('the executor goes on', async () => {
    async function rowsRead() {
      return (await job.shards('work')).reduce((sum, shard) => sum + (shard.status?.checkpoint?.rows.read ?? 0), 0);
    }
    const before = await rowsRead();
    await waitFor('more rows', async () => (await rowsRead()) > before);
  });

  it('a job can be deleted', async () => {
    await doomed.kubectl('delete', '--cascade=foreground', '--timeout=2m');
    expect(await doomed.pods()).toEqual([]);
  });

  it('a job that no operator has seen is not taken for healthy', async () => {
    const unseen = await Job.create(job.namespace, 'unseen', { ...count, suspend: true });
    expect(await healthOf(await unseen.read())).toEqual(['InProgress', 'Progressing']);
  });

  it('the plain manifests take over', async () => {
    const { repository, tag } = chart.image;
    const text = readFileSync('deploy/operator.yaml', 'utf8').replaceAll(/"cassjob:[\d.]+"/g, `"${repository}:${tag}"`);
    const objects = parseAllDocuments(text).map((document) => document.toJS());
    await kubectl(['apply', '--filename=crds', '--dry-run=server']);
    try {
      await apply(objects);
      await new Job(job.namespace, 'unseen').reaches('Suspended');
      await job.advances(1);
    } finally {
      const items = objects.filter(({ kind }) => kind !== 'Namespace');
      await kubectl(['delete', '--filename=-'], { input: JSON.stringify({ apiVersion: 'v1', kind: 'List', items }) });
      await operatorIsGone();
    }
  });
});

describe("with Roles only, in a namespace that is not Cassandra's", () => {
  beforeAll(() => chart.install({ namespaces: [job.namespace], placement: { readNodes: false } }));

  it.concurrent('the run ends, unpinned where its hosts cannot be found', async () => {
    await job.edit({ rateLimit: null, executors: null });
    expect(await job.reaches('Succeeded')).toMatchObject({
      run: { id: run },
      executors: { pinned: 1, hostNotFound: 2 },
    });
    expect(await tables.read('copy')).toEqual(tables.expected);
  });

  it.concurrent('require waits for them, and a job elsewhere is left alone', async () => {
    const elsewhere = await Job.create(await newNamespace(), 'elsewhere', { ...count, suspend: true });
    const strict = await Job.create(job.namespace, 'strict', {
      ...count,
      executors: { placement: { mode: 'require' } },
    });
    await strict.says(/Waiting for host 198\.18\.\d+\.\d+, which no pod, Service or node has/);
    expect(await elsewhere.status()).toEqual({ observedGeneration: -1 });
  });
});
