import type { Warning } from '../../api/job.js';
import { sumWarningCounts } from '../../api/run/counted-warnings.js';
import { addCounts, noRows } from '../../api/run/counts.js';
import { distinctWarnings, MAX_DETAILS } from '../../api/run/summary.js';
import type { Checkpoint, OpenSplit, PlannedTable } from '../../api/shard.js';
import { nameInStatus } from '../pipeline/bad-row.js';
import type { Commit, Progress } from '../pipeline/sink.js';
import type { Split, Splits } from '../pipeline/source.js';
import { shortened } from '../util/text.js';

/** A table with no estimate still takes some time. */
const MIN_WEIGHT = 1000;

/** A shard's checkpoint as it grows. Every change is one synchronous step, so it may be stored at any moment. */
export class CheckpointTracker implements Progress {
  readonly checkpoint: Checkpoint;
  private readonly inherited: OpenSplit[];
  /** The number of each table's first split, and at last their total. */
  private readonly firstSplits = [0];

  constructor(
    private readonly planned: PlannedTable[],
    private readonly splits: Splits[],
    stored: Checkpoint | undefined,
  ) {
    splits.forEach(({ count }) => this.firstSplits.push(this.firstSplits.at(-1)! + count));
    this.checkpoint = structuredClone(stored) ?? {
      nextSplit: 0,
      open: [],
      recheck: [],
      rows: noRows(),
      tables: planned.map(() => ({ progress: 0, read: 0, written: 0 })),
      progress: 0,
      unrepeatableWrites: false,
      warnings: [],
      firstBadRows: [],
    };
    this.inherited = [...this.checkpoint.open];
  }

  get isComplete(): boolean {
    const { nextSplit, open, recheck } = this.checkpoint;
    return nextSplit === this.firstSplits.at(-1) && open.length === 0 && recheck.length === 0;
  }

  get failures(): NonNullable<OpenSplit['failure']>[] {
    return this.checkpoint.open.flatMap((open) => (this.inherited.includes(open) ? [] : (open.failure ?? [])));
  }

  locate(number: number): { table: number; split: Split } {
    const table = this.firstSplits.findIndex((first) => first > number) - 1;
    return { table, split: this.splits[table]!.at(number - this.firstSplits[table]!) };
  }

  /** The next split to work on: first those that an earlier attempt left open. */
  take(): OpenSplit | undefined {
    const { checkpoint } = this;
    const inherited = this.inherited.shift();
    if (inherited) {
      inherited.failure = undefined;
      return inherited;
    }
    if (checkpoint.nextSplit === this.firstSplits.at(-1)) {
      return undefined;
    }
    const open = { split: checkpoint.nextSplit++, position: {}, progress: 0 };
    checkpoint.open.push(open);
    return open;
  }

  /** Records that a page is fully written. */
  commit(open: OpenSplit, { rows, bad, warnings = [], next, progress }: Commit): void {
    const { checkpoint } = this;
    const { table, split } = this.locate(open.split);
    const totals = checkpoint.tables[table]!;
    const reached = next ? Math.max(progress, open.progress) : 1;
    checkpoint.rows = addCounts(checkpoint.rows, rows);
    if (warnings.length > 0) {
      checkpoint.warningCounts = sumWarningCounts([...(checkpoint.warningCounts ?? []), ...warnings]);
    }
    const named = bad.slice(0, MAX_DETAILS - checkpoint.firstBadRows.length);
    checkpoint.firstBadRows.push(
      ...named.map((found) => ({ row: nameInStatus(found, this.planned.length), message: shortened(found.reason) })),
    );
    totals.read += rows.read ?? 0;
    totals.written += rows.written ?? 0;
    totals.progress = Math.min(totals.progress + (reached - open.progress) * split.share, 1 - Number.EPSILON);
    Object.assign(open, { position: next ?? {}, progress: reached, window: undefined });
    if (!next) {
      checkpoint.open = checkpoint.open.filter((other) => other !== open);
      totals.progress = this.isTableDone(table) ? 1 : totals.progress;
    }
    const weights = this.planned.map(({ estimatedRows }) => Math.max(estimatedRows, MIN_WEIGHT));
    checkpoint.progress = sum(checkpoint.tables.map((part, index) => part.progress * weights[index]!)) / sum(weights);
  }

  warn(warning: Warning): void {
    const { warnings } = this.checkpoint;
    if (warnings.length < MAX_DETAILS) {
      this.checkpoint.warnings = distinctWarnings([...warnings, warning]);
    }
  }

  private isTableDone(table: number): boolean {
    const [first, end] = [this.firstSplits[table]!, this.firstSplits[table + 1]!];
    return this.checkpoint.nextSplit >= end && !this.checkpoint.open.some(({ split }) => split >= first && split < end);
  }
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
