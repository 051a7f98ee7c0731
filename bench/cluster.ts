import { lookup } from 'node:dns/promises';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Client } from 'cassandra-driver';
import { program } from 'commander';
import { LABELS } from '../api/labels.js';
import { workShards } from '../api/run/stages.js';
import { isDone } from '../api/shard.js';
import { JOBS, SHARDS } from '../kube/resources.js';
import type { JobObject, ShardObject } from '../kube/objects.js';
import { runProgram } from '../scripts/program.js';
import { plainClient } from '../test/sandbox/cassandra/client.js';
import { sandboxClient } from '../test/sandbox/cluster/api.js';
import { kubectl, ringHost, waitFor } from '../test/sandbox/index.js';
import { digestOf, WHOLE_ROWS } from './digest.js';
import { insideSandbox } from './inside-sandbox.js';
import { markdownTable } from './report.js';
import { EVENTS, KEYSPACE, loadSource } from './tables.js';

const ROWS = 100_000;
const JOB = { namespace: 'default', name: 'bench' };
// Among three nodes the scheduler often puts every executor beside its host anyway. On one node, exactly a third of
// them are, as they would be on average.
const UNPINNED = {
  placement: { mode: 'none' },
  podTemplate: { spec: { nodeSelector: { 'kubernetes.io/hostname': 'node-1' } } },
};
const RATES = { first: 1000, edited: 3000 };

/** What the nodes have sent, to each other or to the control plane: this end of their links has received it. */
function bytesSent(): number {
  const links = readFileSync('/proc/net/dev', 'utf8').matchAll(/node-\d+:\s*(\d+)/g);
  return [...links].reduce((total, [, bytes]) => total + Number(bytes), 0);
}

/** Copies `events` in pods, and checks the copy. */
async function copy<Result>(
  client: Client,
  spec: object,
  meanwhile: (done: () => Promise<void>) => Promise<Result>,
): Promise<Result> {
  const api = sandboxClient();
  const done = async (): Promise<void> => {
    await waitFor('the job', async () => (await api.get<JobObject>(JOBS, JOB))?.status?.phase === 'Succeeded', {
      timeoutMs: 300_000,
      intervalMs: 300,
    });
  };
  await client.execute(`TRUNCATE ${KEYSPACE}.target`);
  const copying = {
    connection: { hosts: [ringHost] },
    source: { keyspace: KEYSPACE, table: 'events' },
    target: { table: 'target' },
  };
  const manifest = { metadata: JOB, spec: { ...copying, ...spec } };
  await api.create(JOBS, manifest);
  try {
    const result = await meanwhile(done);
    const [expected, found] = await Promise.all(
      ['events', 'target'].map((table) => digestOf(client, `${KEYSPACE}.${table}`, WHOLE_ROWS, 5000)),
    );
    if (!isDeepStrictEqual(expected, found)) {
      throw new Error('The copy differs from its source');
    }
    return result;
  } finally {
    api.close();
    await kubectl(['delete', 'cassjob', JOB.name, '--cascade=foreground']);
  }
}

function megabytesCrossing(client: Client, executors: object): Promise<number> {
  return copy(client, { executors }, async (done) => {
    const before = bytesSent();
    await done();
    return (bytesSent() - before) / 1e6;
  });
}

/** The job's rate between two looks at its shards, by the times of their checkpoints. */
function rateBetween(earlier: ShardObject[], later: ShardObject[]): number {
  const timeOf = ({ status }: ShardObject): number => Date.parse(status!.claim.renewedAt) / 1000;
  const rowsOf = ({ status }: ShardObject): number => status?.checkpoint?.rows.read ?? 0;
  const rows = later.reduce((total, shard, index) => total + rowsOf(shard) - rowsOf(earlier[index]!), 0);
  const starts = earlier.map(timeOf);
  const ends = later.every(isDone) ? [Math.max(...later.map(timeOf))] : later.map(timeOf);
  const mean = (times: number[]): number => times.reduce((sum, time) => sum + time) / times.length;
  return rows / (mean(ends) - mean(starts));
}

async function measureRateLimit(client: Client): Promise<string[][]> {
  const api = sandboxClient();
  const look = async (): Promise<ShardObject[]> =>
    workShards(await api.list<ShardObject>(SHARDS, JOB.namespace, { labelSelector: `${LABELS.job}=${JOB.name}` }));
  const rows = await copy(client, { rateLimit: { rowsPerSecond: RATES.first } }, async (done) => {
    await waitFor(
      'three executors',
      async () => (await look()).filter(({ status }) => status?.checkpoint?.rows.read).length === 3,
      { intervalMs: 300 },
    );
    const start = await look();
    await setTimeout(15_000);
    const atEdit = await look();
    await api.patch(JOBS, JOB, { spec: { rateLimit: { rowsPerSecond: RATES.edited } } });
    await setTimeout(6000);
    const soonAfter = await look();
    await setTimeout(4000);
    const later = await look();
    await done();
    return [
      ['Three executors', RATES.first, rateBetween(start, atEdit)],
      ['From 6 to 10 s after an edit', RATES.edited, rateBetween(soonAfter, later)],
      ['From then on, as they finish one by one', RATES.edited, rateBetween(later, await look())],
    ] as const;
  });
  api.close();
  return rows.map(([when, limit, rate]) => [when, String(limit), rate.toFixed(0)]);
}

async function bench(): Promise<void> {
  const client = plainClient((await lookup(ringHost)).address);
  const locality: string[][] = [];
  try {
    for (const replicas of [1, 3]) {
      await client.execute(
        `CREATE KEYSPACE ${KEYSPACE} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': ${replicas}}`,
      );
      await client.execute(`CREATE TABLE ${KEYSPACE}.target ${EVENTS}`);
      await loadSource(client, 'events', ROWS);
      const pinned = await megabytesCrossing(client, { placement: { mode: 'require' } });
      const unpinned = await megabytesCrossing(client, UNPINNED);
      locality.push([String(replicas), pinned.toFixed(2), unpinned.toFixed(2), (pinned / unpinned).toFixed(2)]);
      if (replicas === 1) {
        console.log(`${markdownTable(['When', 'Limit, rows/s', 'Measured'], await measureRateLimit(client))}\n`);
      }
      await client.execute(`DROP KEYSPACE ${KEYSPACE}`);
    }
    console.log(markdownTable(['Replicas', 'Pinned, MB', 'Unpinned, MB', 'Ratio'], locality));
  } finally {
    await client.execute(`DROP KEYSPACE IF EXISTS ${KEYSPACE}`).finally(() => client.shutdown());
  }
}

await runProgram(
  program
    .name('npm run bench:cluster --')
    .description(
      'Measures, on the sandbox, the traffic between nodes with and without pinning, and how well rateLimit holds.',
    )
    .action(() => insideSandbox(bench)),
);
