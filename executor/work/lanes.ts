import { RANGES_FAILED } from '../../api/run/outcome.js';
import type { OpenSplit } from '../../api/shard.js';
import { RequestError, withoutLiterals } from '../cassandra/request-error.js';
import { shortened } from '../cassandra/table.js';
import { JobError, StoppedError } from '../errors.js';
import { ExportRunner } from '../files/write/export-runner.js';
import { pause } from '../pause.js';
import { allEnded } from '../tasks.js';
import type { Task } from '../plan/tasks.js';
import { VerifyRunner } from '../verify/verify-runner.js';
import type { WorkContext } from './context.js';
import type { Runner } from './reading.js';
import { SplitRunner } from './split-runner.js';

/** Splits at work at once. Each waits now and then for a page or a checkpoint, and the others keep the server busy. */
const LANES = 3;
/** These keep a checkpoint small. */
const MOST_FAILED_SPLITS = 50;
const MOST_RECHECKS = 50;

/** Works through all the splits of a shard. */
export class Lanes {
  private readonly runners = new Map<number, Runner>();
  private rechecking: Promise<void> | undefined;

  /** `halt` fires the context's signal. */
  constructor(
    private readonly tasks: Task[],
    private readonly context: WorkContext,
    private readonly halt: () => void,
  ) {}

  async run(): Promise<void> {
    const { tracker } = this.context;
    await allEnded(Array.from({ length: LANES }, () => this.lane()));
    while (tracker.checkpoint.recheck.length > 0) {
      await this.recheck();
    }
    const [first, ...others] = tracker.failures;
    if (first) {
      const more = others.length > 0 ? ` So do ${others.length} more ranges.` : '';
      throw new JobError(
        RANGES_FAILED,
        `${first.range} keeps failing: ${first.message}.${more} A retry does only what is left.`,
      );
    }
    for (let table = 0; table < this.tasks.length; table++) {
      await this.runner(table).assertUnchanged();
    }
    if (!tracker.isComplete) {
      throw new StoppedError();
    }
  }

  private async lane(): Promise<void> {
    const { tracker, signal } = this.context;
    try {
      while (tracker.failures.length < MOST_FAILED_SPLITS) {
        if (signal.aborted) {
          throw new StoppedError();
        }
        const open = tracker.take();
        if (!open) {
          return;
        }
        await this.runSplit(open);
      }
    } catch (error) {
      this.halt();
      throw error;
    }
  }

  private async runSplit(open: OpenSplit): Promise<void> {
    const { table, split } = this.context.tracker.locate(open.split);
    try {
      await this.runner(table).run(open, split, this.recheckIfMany);
    } catch (error) {
      // With no connection at all, no other range would do better.
      if (!(error instanceof RequestError) || !error.mayPass || error.kind === 'unsent') {
        throw error;
      }
      const tokens = split.range ? ` tokens (${split.range.start}, ${split.range.end}]` : '';
      open.failure = {
        range: `${this.tasks[table]!.source.name}${tokens}`,
        message: shortened(withoutLiterals(error.message).replace(/\.$/, '')),
      };
    }
  }

  private readonly recheckIfMany = (): Promise<void> | undefined =>
    this.context.tracker.checkpoint.recheck.length >= MOST_RECHECKS ? this.recheck() : undefined;

  private recheck(): Promise<void> {
    this.rechecking ??= this.recheckAll().finally(() => (this.rechecking = undefined));
    return this.rechecking;
  }

  private async recheckAll(): Promise<void> {
    const { tracker, signal } = this.context;
    const due = tracker.checkpoint.recheck.map((window) => ({ window, ...tracker.locate(window.split) }));
    await pause(Math.max(...due.map(({ table }) => this.runner(table).settleMs)), signal);
    for (const { window, table, split } of due) {
      await this.runner(table).recheck(window, split);
    }
  }

  private runner(table: number): Runner {
    const runner = this.runners.get(table) ?? this.newRunner(table);
    this.runners.set(table, runner);
    return runner;
  }

  private newRunner(table: number): Runner {
    const { context } = this;
    const task = this.tasks[table]!;
    const planned = context.spec().plan!.tables[table]!;
    if (task.verification) {
      return new VerifyRunner(task, task.verification, planned, context);
    }
    return task.export ? new ExportRunner(task, table, planned, context) : new SplitRunner(task, planned, context);
  }
}
