import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../../sandbox/wait.js';
import type { FaultFixture } from './fixture.js';
import type { Fault } from './proxy.js';
import { SETTLE_MS } from './server.js';
import type { WireRequest } from './wire.js';

type Job = Awaited<ReturnType<FaultFixture['proxied']>>;
type Run = ReturnType<Job['start']>;
/** `pause` is SIGSTOP and SIGCONT. `freeze` is a SIGSTOP that lasts until another run has taken over. */
type Signal = 'SIGKILL' | 'SIGTERM' | 'pause' | 'freeze';

export type Blow = { on: 'read' | 'write'; fault: Fault } | { signal: Signal };

const ON_WIRE: Fault[] = ['dropRequest', 'dropReply', 'cutRequest', 'cutReply', 'stall', 'unavailable', 'overloaded'];
const ON_WRITES: Fault[] = [...ON_WIRE, 'late', 'late', 'writeTimeout', 'appliedTimeout', 'unprepared'];
const ON_READS: Fault[] = ['dropReply', 'cutReply', 'readTimeout', 'unprepared'];
const SIGNALS: Signal[] = ['SIGKILL', 'SIGKILL', 'SIGKILL', 'SIGKILL', 'SIGTERM', 'pause', 'pause'];

export const DECK: Blow[] = [
  ...ON_WRITES.map((fault) => ({ on: 'write' as const, fault })),
  ...ON_READS.map((fault) => ({ on: 'read' as const, fault })),
  ...SIGNALS.map((signal) => ({ signal })),
];

export function nameOf(blow: Blow) {
  return 'signal' in blow ? blow.signal : blow.fault;
}

/** Numbers from 0 to 1 that depend on the seed alone. */
export function randomFrom(seed: string) {
  let drawn = 0;
  return () => createHash('sha256').update(`${seed}/${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}

export function shuffled<Item>(items: Item[], random: () => number) {
  return items
    .map((item) => ({ item, rank: random() }))
    .sort((left, right) => left.rank - right.rank)
    .map(({ item }) => item);
}

/** Runs a job to its end while dealing it blows, and starts it again whenever a signal has ended it. */
export class Storm {
  readonly dealt: Blow[] = [];
  /** How each run ended that woke after another had taken over. */
  readonly woken: string[] = [];
  private readonly waiting: { blow: Blow; afterPages: number }[];
  private current: Run;
  private signalling: Promise<void> | undefined;
  private readonly wakings: Promise<void>[] = [];
  private lateAt = Infinity;
  private pages = 0;

  /** The blows are spread over the first `pages` pages that the job reads. */
  constructor(
    private readonly job: Job,
    blows: Blow[],
    pages: number,
    private readonly random: () => number,
  ) {
    this.waiting = blows.map((blow, index) => ({ blow, afterPages: 2 + (pages * (index + random())) / blows.length }));
    job.proxy.decide = (request) => this.decide(request);
  }

  async run() {
    this.current = this.job.start();
    for (;;) {
      const running = this.current;
      const result = await running.ended;
      await this.signalling;
      if (running === this.current) {
        await Promise.all(this.wakings);
        await this.job.proxy.deliverLate();
        return result;
      }
    }
  }

  private decide(request: WireRequest): Fault | undefined {
    if (performance.now() > this.lateAt) {
      this.lateAt = Infinity;
      void this.job.proxy.deliverLate();
    }
    this.pages += request.kind === 'read' && request.cql.includes('token(') ? 1 : 0;
    const due = this.waiting.findIndex(({ blow, afterPages }) => this.pages >= afterPages && this.fits(blow, request));
    if (due < 0 || this.signalling) {
      return undefined;
    }
    const [{ blow }] = this.waiting.splice(due, 1);
    this.dealt.push(blow);
    if ('signal' in blow) {
      this.signalling = this.signal(blow.signal).finally(() => (this.signalling = undefined));
      return undefined;
    }
    if (blow.fault === 'late') {
      // Later than the job waits for it, and earlier than its second look can be.
      this.lateAt = performance.now() + SETTLE_MS * (1.1 + 0.8 * this.random());
    }
    return blow.fault;
  }

  private fits(blow: Blow, { kind }: WireRequest) {
    return 'signal' in blow
      ? kind === 'write'
      : blow.on === kind && !(blow.fault === 'late' && this.job.proxy.hasLateRequests);
  }

  private async signal(signal: Signal) {
    const struck = this.current;
    const { child, ended } = struck;
    await sleep(this.random() ** 2 * 20);
    if (signal === 'SIGKILL' || signal === 'SIGTERM') {
      child.kill(signal);
      await ended;
      this.current = this.job.start();
      return;
    }
    child.kill('SIGSTOP');
    if (signal === 'pause') {
      await sleep(this.random() * 2 * SETTLE_MS);
      child.kill('SIGCONT');
      return;
    }
    const before = this.job.proxy.requests.length;
    this.current = this.job.start();
    const hasTakenOver = () => this.job.proxy.requests.slice(before).some(({ kind }) => kind === 'prepare');
    await waitFor('another run to take over', hasTakenOver);
    // The blows go on meanwhile, or the new run could finish before it has had its share.
    this.wakings.push(this.wake(struck));
  }

  private async wake({ child, ended }: Run) {
    await sleep(this.random() * SETTLE_MS);
    child.kill('SIGCONT');
    this.woken.push((await ended).reason);
  }
}
