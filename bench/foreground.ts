import { setTimeout } from 'node:timers/promises';
import { Bench } from './bench.js';
import { median, percentile } from './measure.js';
import { markdownTable } from './report.js';
import { KEYSPACE } from './tables.js';
import { WORKLOADS } from './workloads.js';
import type { ClientName } from './workloads.js';

const REQUEST_EVERY_MS = 5;
const ALONE_MS = 5000;
const KEYS = 1000;

/**
 * On the heap, which is the default, the server stops for as long as it takes to move the new rows of its memtables,
 * whoever wrote them. The other settings are those of cassandra_latest.yaml.
 */
const SERVERS = {
  'on the heap': {},
  'off the heap': {
    memtable_allocation_type: 'offheap_objects',
    memtable: { configurations: { default: { class_name: 'TrieMemtable' } } },
  },
};

const HEADER = ['Memtables', 'Beside', 'p50 ms', 'p99 ms', 'For s', 'Longest server pause ms'];

interface Round {
  latencies: number[];
  serverPauseMs?: number;
}

/** The latency of a small application that reads and writes single rows: alone, and beside a copy. */
export async function describeForeground(rows: number, runs: number): Promise<string> {
  const lines: string[][] = [];
  for (const [server, settings] of Object.entries(SERVERS)) {
    const bench = await Bench.start(rows, settings);
    try {
      const measured = Object.entries(await measureRounds(bench, runs));
      lines.push(...measured.map(([beside, rounds]) => [server, beside, ...mediansOf(rounds)]));
    } finally {
      await bench.stop();
    }
  }
  return markdownTable(HEADER, lines);
}

async function measureRounds(bench: Bench, runs: number): Promise<Record<string, Round[]>> {
  await bench.prepare(WORKLOADS.events!);
  await bench.client.execute(`CREATE TABLE ${KEYSPACE}.application (id int PRIMARY KEY, value text)`);
  // The server and the application warm up.
  await latenciesDuring(bench, setTimeout(ALONE_MS));
  await roundBeside(bench, 'cassjob');
  const rounds = { nothing: [] as Round[], cassjob: [] as Round[], 'spark-tuned': [] as Round[] };
  for (let round = 0; round < runs; round++) {
    rounds.nothing.push({ latencies: await latenciesDuring(bench, setTimeout(ALONE_MS)) });
    rounds.cassjob.push(await roundBeside(bench, 'cassjob'));
    rounds['spark-tuned'].push(await roundBeside(bench, 'spark-tuned'));
  }
  return rounds;
}

async function roundBeside(bench: Bench, client: ClientName): Promise<Round> {
  let latencies: number[] = [];
  const { serverPauseMs } = await bench.run(WORKLOADS.events!, client, async (timed) => {
    latencies = await latenciesDuring(bench, timed);
    return timed;
  });
  console.error(`foreground, ${client}: ${mediansOf([{ latencies, serverPauseMs }]).join(', ')}`);
  return { latencies, serverPauseMs };
}

function mediansOf(rounds: Round[]): string[] {
  return [
    rounds.map(({ latencies }) => median(latencies)),
    rounds.map(({ latencies }) => percentile(latencies, 99)),
    rounds.map(({ latencies }) => (latencies.length * REQUEST_EVERY_MS) / 1000),
    rounds.flatMap(({ serverPauseMs }) => serverPauseMs ?? []),
  ].map((values) => (values.length > 0 ? median(values).toFixed(1) : ''));
}

/** Requests go out on a timer, whether or not the last was answered, so that a stall counts for all that it holds up. */
async function latenciesDuring({ client }: Bench, activity: Promise<unknown>): Promise<number[]> {
  const requests: Promise<number>[] = [];
  async function request(turn: number): Promise<number> {
    const id = (turn * 7) % KEYS;
    const cql =
      turn % 2
        ? `SELECT value FROM ${KEYSPACE}.application WHERE id = ?`
        : `UPDATE ${KEYSPACE}.application SET value = 'seen' WHERE id = ?`;
    const start = performance.now();
    await client.execute(cql, [id], { prepare: true });
    return performance.now() - start;
  }
  const timer = setInterval(() => requests.push(request(requests.length)), REQUEST_EVERY_MS);
  await activity.finally(() => clearInterval(timer));
  return Promise.all(requests);
}
