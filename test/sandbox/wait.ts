import { setTimeout as sleep } from 'node:timers/promises';

export interface WaitOptions {
  timeoutMs?: number;
  intervalMs?: number;
}

type Unmet = false | null | undefined;

/** Polls until `probe` gives anything but false, null or undefined, and returns that. Its errors end the wait. */
export async function waitFor<T>(
  what: string,
  probe: () => T | Unmet | Promise<T | Unmet>,
  { timeoutMs = 120_000, intervalMs = 200 }: WaitOptions = {},
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const result = await probe();
    if (result !== false && result !== null && result !== undefined) {
      return result;
    }
    if (Date.now() > deadline) {
      throw new Error(`Waited ${timeoutMs / 1000} s in vain for ${what}`);
    }
    await sleep(intervalMs);
  }
}
