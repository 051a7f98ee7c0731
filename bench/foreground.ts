import { setTimeout } from 'node:timers/promises';
import type { Bench } from './bench.js';
import { median, percentile } from './measure.js';
import { KEYSPACE } from './tables.js';
import { WORKLOADS } from './workloads.js';

const REQUEST_EVERY_MS = 5;
const ALONE_MS = 5000;
const KEYS = 1000;

export interface Disturbance {
  beside: string;
  p50: number;
  p99: number;
  /** How long it had to bear it, in seconds. */
  seconds: number;
}

/** The latency, in milliseconds, of a small application that reads and writes single rows: alone, and beside a copy. */
export async function measureForeground(bench: Bench, runs: number): Promise<Disturbance[]> {
  const workload = WORKLOADS.events!;
  await bench.prepare(workload);
  await bench.client.execute(`CREATE TABLE ${KEYSPACE}.application (id int PRIMARY KEY, value text)`);
  await latenciesDuring(bench, setTimeout(ALONE_MS));
  const samples = { nothing: [] as number[][], cassjob: [] as number[][], 'spark-tuned': [] as number[][] };
  for (let round = 0; round < runs; round++) {
    samples.nothing.push(await latenciesDuring(bench, setTimeout(ALONE_MS)));
    for (const name of ['cassjob', 'spark-tuned'] as const) {
      await bench.run(workload, name, async (timed) => {
        samples[name].push(await latenciesDuring(bench, timed));
        return timed;
      });
    }
  }
  return Object.entries(samples).map(([beside, rounds]) => ({
    beside,
    p50: median(rounds.map(median)),
    p99: median(rounds.map((latencies) => percentile(latencies, 99))),
    seconds: median(rounds.map((latencies) => (latencies.length * REQUEST_EVERY_MS) / 1000)),
  }));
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
