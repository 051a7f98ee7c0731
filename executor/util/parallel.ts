import { StoppedError } from './errors.js';

const READS_AT_ONCE = 32;

type Results<Tasks> = { [Index in keyof Tasks]: Awaited<Tasks[Index]> };

/** Like Promise.all, but it lets every task end before it throws, and prefers any other error to a StoppedError. */
export async function allEnded<Tasks extends Promise<unknown>[] | []>(tasks: Tasks): Promise<Results<Tasks>> {
  const results = await Promise.allSettled<unknown>(tasks);
  const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason as Error] : []));
  if (errors[0]) {
    throw errors.find((error) => !(error instanceof StoppedError)) ?? errors[0];
  }
  return results.map((result) => (result as PromiseFulfilledResult<unknown>).value) as Results<Tasks>;
}

/** Visits every item, a few at a time, and stops at the first failure. */
export async function forEachAtOnce<Item>(
  items: Item[],
  visit: (item: Item) => Promise<void>,
  atOnce = READS_AT_ONCE,
): Promise<void> {
  let next = 0;
  let failed = false;
  async function work(): Promise<void> {
    while (next < items.length) {
      if (failed) {
        throw new StoppedError();
      }
      await visit(items[next++]!).catch((error: unknown) => {
        failed = true;
        throw error;
      });
    }
  }
  await allEnded(Array.from({ length: Math.min(atOnce, items.length) }, work));
}
