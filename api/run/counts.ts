import type { RowCounts } from '../job.js';
import { isDone } from '../shard.js';
import type { Shard } from '../shard.js';

export function noRows(): RowCounts {
  return { read: 0, filtered: 0, written: 0, bad: 0, notApplied: 0, doubtful: 0 };
}

export function addRows(total: RowCounts, more: Partial<RowCounts>): RowCounts {
  const sum = noRows();
  for (const name of Object.keys(sum) as (keyof RowCounts)[]) {
    sum[name] = total[name] + (more[name] ?? 0);
  }
  return sum;
}

export function totalRows(shards: Shard[]): RowCounts {
  return shards.reduce((total, shard) => addRows(total, shard.status?.checkpoint?.rows ?? {}), noRows());
}

/** From 0 to 1. */
export function totalProgress(shards: Shard[]): number {
  return shards.reduce((total, shard) => {
    const progress = isDone(shard) ? 1 : (shard.status?.checkpoint?.progress ?? 0);
    return total + progress * (shard.spec.assignment?.share ?? 0);
  }, 0);
}
