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

/** As Cassandra 5.0 comes. */
const G1 = [
  '-XX:+UseG1GC',
  '-XX:+ParallelRefProcEnabled',
  '-XX:MaxTenuringThreshold=1',
  '-XX:G1HeapRegionSize=16m',
  '-XX:G1RSetUpdatingPauseTimePercent=5',
  '-XX:MaxGCPauseMillis=300',
  '-XX:InitiatingHeapOccupancyPercent=70',
];

/** All but ZGC stop the server while they move the memtables' new rows, whoever wrote them. */
const COLLECTORS = {
  G1: ['-XX:-UseParallelGC', ...G1],
  parallel: [],
  ZGC: ['-XX:-UseParallelGC', '-XX:+UseZGC'],
};

const HEADER = ['Collector', 'Beside', 'For s', 'p50 ms', 'p90 ms', 'p99 ms', 'Longest server pause ms'];

interface Round {
  latencies: number[];
  seconds: number;
  serverPauseMs?: number;
}

/** The latency of a small application that reads and writes single rows: alone, and beside a copy. */
export async function describeForeground(rows: number, runs: number): Promise<string> {
  const lines: string[][] = [];
  for (const [collector, javaOptions] of Object.entries(COLLECTORS)) {
    const bench = await Bench.start(rows, javaOptions);
    try {
      const measured = Object.entries(await measureRounds(bench, runs));
      lines.push(...measured.map(([beside, rounds]) => [collector, beside, ...mediansOf(rounds)]));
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
    rounds.nothing.push({ latencies: await latenciesDuring(bench, setTimeout(ALONE_MS)), seconds: ALONE_MS / 1000 });
    rounds['spark-tuned'].push(await roundBeside(bench, 'spark-tuned'));
    rounds.cassjob.push(await roundBeside(bench, 'cassjob'));
  }
  return rounds;
}

async function roundBeside(bench: Bench, client: ClientName): Promise<Round> {
  const round: Round = { latencies: [], seconds: 0 };
  const result = await bench.run(WORKLOADS.events!, client, async (timed) => {
    round.latencies = await latenciesDuring(bench, timed);
    return timed;
  });
  round.seconds = result.wall;
  round.serverPauseMs = result.serverPauseMs || undefined;
  console.error(`foreground, ${client}: ${mediansOf([round]).join(', ')}`);
  return round;
}

function mediansOf(rounds: Round[]): string[] {
  return [
    rounds.map(({ seconds }) => seconds),
    rounds.map(({ latencies }) => median(latencies)),
    rounds.map(({ latencies }) => percentile(latencies, 90)),
    rounds.map(({ latencies }) => percentile(latencies, 99)),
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
  await activity.finally(() => {
    clearInterval(timer);
    return Promise.allSettled(requests);
  });
  return Promise.all(requests);
}
