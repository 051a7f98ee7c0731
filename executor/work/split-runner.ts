import { changesData } from '../../api/job.js';
import { addRows } from '../../api/run/counts.js';
import type { OpenSplit, PlannedTable, Window } from '../../api/shard.js';
import { StoppedError } from '../errors.js';
import type { MappedPage } from '../mapping/page-mapper.js';
import { pause } from '../pause.js';
import type { Task } from '../plan/tasks.js';
import { Pager } from '../sources/pager.js';
import type { Page, Split } from '../sources/source.js';
import { groupByKey } from '../targets/merge.js';
import type { Mutation } from '../targets/mutation.js';
import { Sender } from '../targets/sender.js';
import type { SendOptions } from '../targets/sender.js';
import type { WorkContext } from './context.js';
import { decideDoubt } from './doubt.js';
import { tally, tooManyBadRows } from './tally.js';
import type { Tally } from './tally.js';
import { WindowWriter } from './window-writer.js';
import { describeWindow, digestOfWrites, pagingStateOf, positionAfter, restoreFates } from './window.js';

/** Takes the splits of one source through reading, mapping and writing, page by page. */
export class SplitRunner {
  private readonly pager: Pager;
  private readonly sender: Sender | undefined;
  private readonly windows: WindowWriter | undefined;
  private readonly sendOptions: SendOptions;

  constructor(
    private readonly task: Task,
    planned: PlannedTable,
    private readonly context: WorkContext,
  ) {
    const { job, assignment } = context.spec();
    const { source, mapping, cluster } = task;
    const { retries } = cluster.session;
    const reading = {
      rowBytes: planned.rowBytes,
      mostRows: job.source.pageRows,
      near: assignment?.host,
      limiter: context.limiter,
    };
    this.pager = new Pager(source, { retries, caller: cluster.caller, ...reading });
    const contiguous = mapping?.keys.samePartition === true;
    this.sendOptions = { contiguous, oneRoute: contiguous && task.sameReplicas && assignment?.work.kind === 'ranges' };
    if (mapping && changesData(job)) {
      const sender = new Sender(mapping.destination, context.writes);
      const isFirstWrite =
        (planned.targetWasEmpty && mapping.keys.unique) || mapping.destination.options.timestamps === 'runStart';
      const windowTask = { source, mapping, sender, sendOptions: this.sendOptions, targetMayHold: !isFirstWrite };
      this.sender = sender;
      this.windows = mapping.destination.isRepeatable ? undefined : new WindowWriter(windowTask, context);
    }
  }

  async run(open: OpenSplit, split: Split): Promise<void> {
    if (open.window && !(await this.recover(open, open.window, split))) {
      return;
    }
    let reading: Promise<Page> | undefined = this.pager.read(split, pagingStateOf(open.position));
    while (reading) {
      const page: Page = await reading;
      if (this.context.signal.aborted) {
        throw new StoppedError();
      }
      // The next page is read while this one is written. If the writing fails, nobody awaits it.
      reading = page.next && this.pager.read(split, page.next);
      reading?.catch(() => {});
      await this.write(open, split, await this.task.mapper.map(page, open.position.partition));
    }
  }

  /** Reads the rows of a resent window once more, and reports those that a late request has doubled. */
  async recheck(window: Window, split: Split): Promise<void> {
    const { tracker } = this.context;
    const mutations = this.windows!.remembered(window) ?? (await this.remapped(window, split));
    const doubtful = mutations ? await this.windows!.recheck(window, mutations) : window.rows;
    if (doubtful > 0) {
      const finding = mutations
        ? 'have doubled list elements: a request that was given up for lost arrived after all'
        : 'were resent, and could not be checked for doubles, because the source has changed since';
      tracker.warn({
        reason: mutations ? 'DoubledWrites' : 'DoubtfulWrites',
        message: `${doubtful} rows in ${describeWindow(window, this.task.source)} ${finding}.`,
      });
    }
    tracker.checkpoint.rows = addRows(tracker.checkpoint.rows, { doubtful });
    tracker.checkpoint.recheck = tracker.checkpoint.recheck.filter((other) => other !== window);
  }

  get settleMs(): number {
    return this.windows?.settleMs ?? 0;
  }

  async assertUnchanged(): Promise<void> {
    await this.task.source.assertUnchanged();
    await this.sender?.assertUnchanged();
  }

  private async remapped(window: Window, split: Split): Promise<Mutation[] | undefined> {
    const mapped = await this.reread(window, split);
    return this.isSame(mapped, window) || !this.needsSameRows ? mapped.mutations : undefined;
  }

  private async reread({ start, rows }: Window, split: Split): Promise<MappedPage> {
    return this.task.mapper.map(await this.pager.reread(split, pagingStateOf(start), rows), start.partition);
  }

  private isSame({ mutations, page }: MappedPage, window: Window): boolean {
    return page.rowCount === window.rows && digestOfWrites(mutations, this.task.mapping!.destination) === window.digest;
  }

  /** In place each row shows for itself whether it is done, and without deltas the target shows what is missing. */
  private get needsSameRows(): boolean {
    const { destination } = this.task.mapping!;
    return (
      destination.hasDeltas &&
      !(destination.options.timestamps === 'runStart' && destination.whyUntraceable === undefined)
    );
  }

  /** Finishes the window that an earlier attempt left open. Returns whether the split goes on. */
  private async recover(open: OpenSplit, window: Window, split: Split): Promise<boolean> {
    const { context } = this;
    await pause(Math.max(0, context.startedAt + this.settleMs - performance.now()), context.signal);
    const mapped = await this.reread(window, split);
    const isSame = this.isSame(mapped, window);
    if (isSame || !this.needsSameRows) {
      restoreFates(mapped.mutations, isSame ? window.fates : undefined);
      await this.write(open, split, mapped, window);
      return mapped.page.next !== undefined;
    }
    const doubt = {
      rows: window.rows,
      among: describeWindow(window, this.task.source),
      cause: 'these source rows have changed since',
    };
    const skips = decideDoubt(doubt, context) === 'skip';
    const next = skips ? window.end : window.start;
    context.tracker.commit(open, {
      rows: { read: skips ? window.rows : 0, doubtful: window.rows },
      bad: [],
      next,
      progress: 0,
    });
    return next !== undefined;
  }

  private async write(open: OpenSplit, split: Split, mapped: MappedPage, recovered?: Window): Promise<void> {
    const { source } = this.task;
    const { tracker } = this.context;
    if (mapped.bad.size > 0) {
      await this.refuseOverBudget(tally(mapped, source, false));
    }
    const toRecheck = this.windows
      ? await this.windows.write(open, mapped, recovered)
      : await this.send(mapped.mutations);
    const counted = tally(mapped, source, this.sender !== undefined);
    if (counted.bad.length > 0) {
      await this.refuseOverBudget(counted);
      await this.keep(counted);
    }
    const next = positionAfter(mapped);
    tracker.commit(open, { ...counted, next, progress: next ? source.progress(split, mapped.page) : 1 });
    if (toRecheck) {
      tracker.checkpoint.recheck.push(toRecheck);
    }
    if (counted.bad.length > 0 && this.exceedsBudget(0)) {
      throw tooManyBadRows(counted.bad[0]!);
    }
  }

  private async send(mutations: Mutation[]): Promise<undefined> {
    const pending = mutations.filter(({ fate }) => fate === 'pending');
    if (!this.task.mapping?.destination.options.conditional) {
      await this.sender?.send(pending, this.sendOptions);
      return;
    }
    // Of several rows with one key, the first must be the one that wins.
    for (let turns = groupByKey(pending); turns.length > 0; turns = turns.filter((left) => left.length > 0)) {
      await this.sender?.send(
        turns.map((left) => left.shift()!),
        this.sendOptions,
      );
    }
  }

  /** The page is then not committed, so a resumed job meets its bad rows again, perhaps mended. */
  private async refuseOverBudget({ bad }: Tally): Promise<void> {
    if (this.exceedsBudget(bad.length)) {
      // A checkpoint brings back the latest budget.
      await this.context.save();
    }
    if (this.exceedsBudget(bad.length)) {
      throw tooManyBadRows(bad[0]!);
    }
  }

  private exceedsBudget(more: number): boolean {
    return this.context.tracker.checkpoint.rows.bad + more > this.context.spec().budget.badRows;
  }

  private async keep({ bad }: Tally): Promise<void> {
    const { jobName, run } = this.context.spec();
    await this.context.badRows?.keep(jobName, run, bad);
  }
}
