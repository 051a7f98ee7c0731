import type { Consistency } from '../../api/job.js';
import type { OpenSplit, Window } from '../../api/shard.js';
import { RequestError } from '../cassandra/request-error.js';
import { Backoff } from '../cassandra/retry.js';
import type { Mapping } from '../mapping/compile.js';
import type { MappedPage } from '../mapping/page-mapper.js';
import { pause } from '../pause.js';
import type { Source } from '../sources/source.js';
import type { Destination } from '../targets/destination.js';
import type { Cell, Mutation } from '../targets/mutation.js';
import { reconcile, reconcileWithNothing } from '../targets/reconcile.js';
import type { Sender, SendOptions } from '../targets/sender.js';
import { forEachAtOnce, TargetReader } from '../targets/target-reader.js';
import { traceOf } from '../targets/trace.js';
import type { WorkContext } from './context.js';
import { decideDoubt } from './doubt.js';
import { countRows } from './tally.js';
import { describeWindow, packFates, windowOf } from './window.js';

/** On top of the server's write timeout, for a request that was still on its way. */
const TRANSIT_MS = 500;

export interface WindowTask {
  source: Source;
  mapping: Mapping;
  sender: Sender;
  sendOptions: SendOptions;
  /** Whether the target may hold a row before its first write of this run. */
  targetMayHold: boolean;
}

/** One window while it is being written. */
interface Attempt {
  window: Window;
  mutations: Mutation[];
  readsFirst: boolean;
  /** The cells to send instead of a mutation's own, worked out from a read of the target. */
  corrected: Map<Mutation, Cell[]>;
  /** Those whose earlier request may yet arrive. */
  resent: Set<Mutation>;
}

/** Writes pages that cannot simply be sent twice: it checkpoints each one first, and learns the fate of a lost write. */
export class WindowWriter {
  private readonly destination: Destination;
  private readonly reader: TargetReader;
  /** By window. After a crash they are found again by reading the source. */
  private readonly toRecheck = new WeakMap<Window, Mutation[]>();

  constructor(
    private readonly task: WindowTask,
    private readonly context: WorkContext,
  ) {
    this.destination = task.mapping.destination;
    this.reader = new TargetReader(this.destination, task.sender, context.writes.concurrency);
  }

  get settleMs(): number {
    const { server } = this.destination.options.cluster;
    return (this.destination.counters ? server.counterTimeoutMs : server.writeTimeoutMs) + TRANSIT_MS;
  }

  /**
   * `recovered` is the window of an earlier attempt that these mutations, with their fates restored, belong to.
   * Returns the window if it must be rechecked later.
   */
  async write(open: OpenSplit, mapped: MappedPage, recovered?: Window): Promise<Window | undefined> {
    const { mutations } = mapped;
    if (mutations.length === 0) {
      return undefined;
    }
    const window = windowOf(
      open,
      mapped,
      this.task.source,
      this.destination,
      recovered?.timestamp ?? this.newTimestamp(),
    );
    const readsFirst = this.task.targetMayHold || open.replayed === true;
    const attempt: Attempt = {
      window,
      mutations,
      readsFirst,
      corrected: new Map(),
      resent: new Set(recovered && mutations),
    };
    try {
      await this.resolve(attempt);
      open.window = window;
      this.context.tracker.checkpoint.unrepeatableWrites ||= this.destination.hasDeltas;
      await this.context.save();
      await this.sendAll(attempt);
    } catch (error) {
      open.window = { ...window, fates: packFates(mutations) };
      throw error;
    }
    // Until the page is committed, a stop must not make its writes doubtful again.
    open.window = { ...window, fates: packFates(mutations) };
    const resent = [...attempt.resent].filter((mutation) => mutation.fate === 'done' && this.canRecheck(mutation));
    this.toRecheck.set(window, resent);
    return resent.length > 0 ? window : undefined;
  }

  remembered(window: Window): Mutation[] | undefined {
    return this.toRecheck.get(window);
  }

  /** Reads resent rows once more. What can be put right is; returns how many rows have doubled elements. */
  async recheck(window: Window, mutations: Mutation[]): Promise<number> {
    const doubled: Mutation[] = [];
    const candidates = mutations.filter((mutation) => mutation.fate !== 'rejected' && this.canRecheck(mutation));
    const [deltas, others] = [
      candidates.filter(this.hasDelta),
      candidates.filter((mutation) => !this.hasDelta(mutation)),
    ];
    const consistency = this.strongestAvailable();
    await forEachAtOnce(deltas, async (mutation) => {
      if (
        (await traceOf(mutation, BigInt(window.timestamp), this.destination, this.reader, consistency)) === 'doubled'
      ) {
        doubled.push(mutation);
      }
    });
    others.forEach((mutation) => (mutation.fate = 'pending'));
    await this.sendAll({ window, mutations: others, readsFirst: true, corrected: new Map(), resent: new Set() });
    return countRows(doubled);
  }

  private strongestAvailable(): Consistency {
    const { cluster, consistency } = this.destination.options;
    return cluster.session.client.hosts.values().every((host) => host.isUp()) ? 'ALL' : consistency;
  }

  private readonly hasDelta = ({ cells }: Mutation): boolean => cells.some(this.destination.isDelta);

  private canRecheck(mutation: Mutation): boolean {
    if (mutation.doubtful) {
      return false;
    }
    return this.hasDelta(mutation)
      ? this.destination.whyUntraceable === undefined
      : mutation.cells.some(this.destination.isReconciled);
  }

  private newTimestamp(): string {
    const { tracker, writes } = this.context;
    if (this.destination.options.timestamps === 'runStart') {
      return this.context.spec().plan!.startedAt;
    }
    tracker.checkpoint.lastTimestamp = String(writes.timestamps.nextForWindow());
    return tracker.checkpoint.lastTimestamp;
  }

  private async sendAll(attempt: Attempt): Promise<void> {
    const { session, caller } = this.destination.options.cluster;
    let backoff = new Backoff(session.retries, caller);
    let pending = attempt.mutations.filter(({ fate }) => fate === 'pending');
    while (pending.length > 0) {
      const error = await this.sendOnce(pending, attempt);
      if (pending.some(({ fate }) => fate === 'unknown')) {
        await pause(this.settleMs, caller.signal);
      }
      await this.resolve(attempt);
      const left = pending.filter(({ fate }) => fate === 'pending');
      backoff = left.length < pending.length ? new Backoff(session.retries, caller) : backoff;
      if (left.length > 0) {
        await backoff.after(error);
      }
      pending = left;
    }
  }

  private async sendOnce(pending: Mutation[], attempt: Attempt): Promise<RequestError | undefined> {
    const { destination } = this;
    const { corrected, readsFirst, resent, window } = attempt;
    await forEachAtOnce(
      pending.filter((mutation) => !corrected.has(mutation) && mutation.cells.some(destination.isReconciled)),
      async (mutation) => {
        const reads = readsFirst || resent.has(mutation);
        corrected.set(
          mutation,
          reads
            ? await reconcile(mutation, destination, this.reader, destination.options.consistency)
            : reconcileWithNothing(mutation, destination),
        );
      },
    );
    const outgoing = pending.map((mutation) =>
      corrected.has(mutation) ? { ...mutation, cells: corrected.get(mutation)! } : mutation,
    );
    corrected.clear();
    // Without a trace to leave, a delta gets a new timestamp each time like any other write.
    const stamp = destination.whyUntraceable === undefined ? BigInt(window.timestamp) : undefined;
    try {
      return await this.task.sender.send(outgoing, { ...this.task.sendOptions, stamp });
    } finally {
      outgoing.forEach(({ fate, rejection }, index) => Object.assign(pending[index]!, { fate, rejection }));
    }
  }

  /** Settles every unknown fate: as done, as to be sent, or by `onDoubt`. */
  private async resolve(attempt: Attempt): Promise<void> {
    const doubts = new Map<string, Mutation[]>();
    let unreadable: string | undefined;
    const open = attempt.mutations.filter(({ fate }) => fate === 'unknown' || fate === 'turnedAway');
    await forEachAtOnce(open, async (mutation) => {
      const cause = await this.learnFate(mutation, attempt, unreadable).catch((error: unknown) => {
        // Without any connection, or for a batch that was turned away, there is no doubt yet: only more waiting.
        if (
          !(error instanceof RequestError) ||
          !error.mayPass ||
          error.kind === 'unsent' ||
          mutation.fate === 'turnedAway'
        ) {
          throw error;
        }
        return (unreadable ??= `not every replica could be read (${error.message})`);
      });
      if (cause) {
        doubts
          .set(cause, doubts.get(cause) ?? [])
          .get(cause)!
          .push(mutation);
      }
    });
    for (const [cause, mutations] of doubts) {
      const among = describeWindow(attempt.window, this.task.source);
      const fate =
        decideDoubt({ rows: countRows(mutations), among, cause }, this.context) === 'retry' ? 'pending' : 'skipped';
      mutations.forEach((mutation) => Object.assign(mutation, { fate, doubtful: true }));
    }
  }

  /** Returns why it cannot be learned, if it cannot. */
  private async learnFate(
    mutation: Mutation,
    attempt: Attempt,
    unreadable: string | undefined,
  ): Promise<string | undefined> {
    const { destination, reader } = this;
    const consistency = mutation.fate === 'unknown' ? 'ALL' : destination.options.consistency;
    const hasDelta = this.hasDelta(mutation);
    const isReconciled = mutation.cells.some(destination.isReconciled);
    const obstacle =
      (hasDelta ? destination.whyUntraceable : undefined) ?? (consistency === 'ALL' ? unreadable : undefined);
    if (obstacle && (hasDelta || isReconciled)) {
      attempt.resent.add(mutation);
      return obstacle;
    }
    const trace = hasDelta
      ? await traceOf(mutation, BigInt(attempt.window.timestamp), destination, reader, consistency)
      : 'absent';
    if (trace === 'mayHaveExpired' && mutation.fate === 'unknown') {
      return 'the elements may have expired since';
    }
    const isApplied = trace === 'applied' || trace === 'doubled';
    if (!isApplied && isReconciled) {
      attempt.corrected.set(mutation, await reconcile(mutation, destination, reader, consistency));
    }
    if (!isApplied) {
      attempt.resent.add(mutation);
    }
    mutation.fate = isApplied ? 'done' : 'pending';
    return undefined;
  }
}
