import { setTimeout } from 'node:timers/promises';
import { StoppedError } from './errors.js';

/** Sleeps, or throws StoppedError as soon as the signal fires. */
export async function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  try {
    await setTimeout(milliseconds, undefined, { signal });
  } catch {
    throw new StoppedError();
  }
}

/** Like Promise.all, but it lets every task end before it throws, and prefers a real failure to a stop. */
export async function allEnded(tasks: Promise<unknown>[]): Promise<void> {
  const results = await Promise.allSettled(tasks);
  const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason as Error] : []));
  if (errors[0]) {
    throw errors.find((error) => !(error instanceof StoppedError)) ?? errors[0];
  }
}
