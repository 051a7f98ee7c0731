import { setTimeout } from 'node:timers/promises';
import type { Bench } from './bench.js';
import { median, percentile } from './measure.js';
import { markdownTable, noteRun } from './report.js';
import { KEYSPACE } from './tables.js';
import { WORKLOADS } from './workloads.js';

const REQUEST_EVERY_MS = 5;
const ALONE_MS = 5000;
const KEYS = 1000;

/** `idle` is cassjob with no application, and `nothing` the application with no copy. */
export const CONTENDERS = ['nothing', 'idle', 'gentle', 'balanced', 'full', 'spark-tuned'] as const;
type Contender = (typeof CONTENDERS)[number];

export interface ForegroundRun {
  server: string;
  table: string;
  contender: Contender;
  seconds?: number;
  p50?: number;
  p99?: number;
  serverPauseMs?: number;
}

const FIGURES = ['seconds', 'p50', 'p99', 'serverPauseMs'] as const;

/** Makes the application's table, and warms up the server and the application. */
export async function prepareForeground(bench: Bench, table: string): Promise<void> {
  await bench.prepare(WORKLOADS[table]!);
  await bench.client.execute(`CREATE TABLE IF NOT EXISTS ${KEYSPACE}.application (id int PRIMARY KEY, value text)`);
  await bench.run({ ...WORKLOADS[table]!, job: { pace: 'full' } }, 'cassjob', async (timed) => {
    await latenciesDuring(bench, timed);
    return timed;
  });
}

/** The latency of a small application that reads and writes single rows, beside one copy of the table. */
export async function runForeground(
  bench: Bench,
  { server, table, contender }: Pick<ForegroundRun, 'server' | 'table' | 'contender'>,
): Promise<ForegroundRun> {
  const run: ForegroundRun = { server, table, contender };
  async function beside<Result>(activity: Promise<Result>): Promise<Result> {
    if (contender !== 'idle') {
      const latencies = await latenciesDuring(bench, activity);
      Object.assign(run, { p50: median(latencies), p99: percentile(latencies, 99) });
    }
    return activity;
  }
  if (contender === 'nothing') {
    await beside(setTimeout(ALONE_MS));
  } else {
    const isSpark = contender === 'spark-tuned';
    const job = isSpark || contender === 'idle' ? {} : { pace: contender };
    const result = await bench.run({ ...WORKLOADS[table]!, job }, isSpark ? contender : 'cassjob', beside);
    Object.assign(run, { seconds: result.wall, serverPauseMs: result.serverPauseMs });
  }
  noteRun(run);
  return run;
}

/** One entry for each server, table and contender, with how many runs it is the median of. */
export function foregroundMedians(runs: ForegroundRun[]): (ForegroundRun & { runs: number })[] {
  const nameOf = ({ server, table, contender }: ForegroundRun): string => [server, table, contender].join();
  return [...new Set(runs.map(nameOf))].map((name) => {
    const same = runs.filter((run) => nameOf(run) === name);
    const medians = { ...same[0]!, runs: same.length };
    for (const figure of FIGURES.filter((each) => medians[each] !== undefined)) {
      medians[figure] = median(same.map((run) => run[figure]!));
    }
    return medians;
  });
}

export function describeForeground(runs: ForegroundRun[]): string {
  return markdownTable(
    ['Server', 'Table', 'Copy', 'Runs', 'Wall s', 'p50 ms', 'p99 ms', 'Longest server pause ms'],
    foregroundMedians(runs).map((row) => [
      row.server,
      row.table,
      row.contender,
      String(row.runs),
      ...FIGURES.map((figure) => row[figure]?.toFixed(figure === 'seconds' || figure === 'p50' ? 1 : 0) ?? ''),
    ]),
  );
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
