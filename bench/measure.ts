import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { run } from '../test/sandbox/processes.js';
import type { Command } from '../test/sandbox/processes.js';

const TICKS_PER_SECOND = 100;

export interface Measurement {
  wall: number;
  clientCpu: number;
  serverCpu: number;
  peakMegabytes: number;
}

/** Measures a whole process, its start included. Times are in seconds. */
export async function measure(command: Command, serverPid: number, folder: string): Promise<Measurement> {
  const report = join(folder, 'time.txt');
  const serverBefore = cpuSecondsOf(serverPid);
  await run(['time', '--format=%e %U %S %M', `--output=${report}`, ...command]);
  const serverCpu = cpuSecondsOf(serverPid) - serverBefore;
  const [wall = 0, user = 0, system = 0, kibibytes = 0] = readFileSync(report, 'utf8').split(' ').map(Number);
  return { wall, clientCpu: user + system, serverCpu, peakMegabytes: (kibibytes * 1024) / 1e6 };
}

/** One run must not pay for the flushes and compactions of the one before. */
export async function awaitIdle(serverPid: number): Promise<void> {
  for (let tries = 0; tries < 400; tries++) {
    const before = cpuSecondsOf(serverPid);
    await setTimeout(300);
    if (cpuSecondsOf(serverPid) - before < 0.04) {
      return;
    }
  }
}

export function median(values: number[]): number {
  return percentile(values, 50);
}

export function percentile(values: number[], percent: number): number {
  return [...values].sort((left, right) => left - right)[Math.floor((values.length * percent) / 100)] ?? NaN;
}

function cpuSecondsOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /, '').split(' ');
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}
