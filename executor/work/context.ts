import type { ShardSpec } from '../../api/shard.js';
import type { OutputFolder } from '../files/write/output-folder.js';
import type { Tracker } from '../progress/tracker.js';
import type { RateLimiter } from '../sources/rate-limiter.js';
import type { BadRowKeeper } from '../targets/bad-rows.js';
import type { WriteContext } from '../targets/sender.js';

/** What all the work of one executor shares. */
export interface WorkContext {
  /** As it is now: its budget changes while the executor runs. */
  spec(): ShardSpec;
  tracker: Tracker;
  /** Resolves once the tracker's checkpoint is stored. */
  save(): Promise<void>;
  /** Fires when no more pages are to be begun, and no more waits sat out. */
  signal: AbortSignal;
  /** When this executor took over, by performance.now(). */
  startedAt: number;
  writes: WriteContext;
  limiter: RateLimiter;
  badRows: BadRowKeeper | undefined;
  /** For each task of an export that is no dry run. */
  outputs: OutputFolder[];
}
