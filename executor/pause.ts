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
