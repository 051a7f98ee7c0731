import { isRequestError } from '../cassandra/request-error.js';

const CALM_MS = 250;
/** So few requests hardly queue, so their latency stands for a server that is not busy with us. */
const PROBE_LIMIT = 4;
const PROBE_EVERY_MS = 15_000;
/**
 * How many of our requests may wait at the server: as many as it does in `ms`, within these bounds. That is enough to
 * use a spare moment, and too few to be in the way.
 */
const QUEUE = { ms: 4, least: 4, most: 12 };
const LEAST_SAMPLES = 24;
const GATHER_MS = 5;

/**
 * Bounds the requests in flight. The bound grows while latency shows that the server has room, shrinks when requests
 * start to queue there, and halves on a timeout or overload.
 */
export class ConcurrencyLimit {
  private limit: number;
  private inFlight = 0;
  private lastCut = -Infinity;
  private waiting: (() => void)[] = [];
  private nextWaiting = 0;
  private admitting: NodeJS.Timeout | undefined;
  private samples = { count: 0, totalMs: 0, since: -Infinity };
  private baseline = { latencyMs: Infinity, since: -Infinity };

  constructor(
    private readonly most: number,
    private readonly now: () => number = () => performance.now(),
  ) {
    this.limit = Math.min(most, PROBE_LIMIT);
    this.baseline.since = now();
  }

  get current(): number {
    return this.limit;
  }

  /** Runs a request once there is room for it. */
  async run<Result>(request: () => Promise<Result>): Promise<Result> {
    if (this.inFlight < this.limit && !this.hasWaiting) {
      this.inFlight++;
    } else {
      await new Promise<void>((resolve) => this.waiting.push(resolve));
    }
    const start = this.now();
    try {
      const result = await request();
      this.observe(start);
      return result;
    } catch (error) {
      if (isRequestError(error, 'slow')) {
        this.cut();
      }
      throw error;
    } finally {
      this.inFlight--;
      this.admitSoon();
    }
  }

  private get hasWaiting(): boolean {
    return this.nextWaiting < this.waiting.length;
  }

  /** Requests that leave together share one system call, which is most of what a small one costs. */
  private admitSoon(): void {
    if (this.inFlight <= this.limit / 2) {
      this.admit();
    } else if (this.hasWaiting) {
      this.admitting ??= setTimeout(() => this.admit(), GATHER_MS);
    }
  }

  private observe(start: number): void {
    const { samples, limit } = this;
    // A request from before the last change, or one with room to spare, says nothing about this limit.
    if (start < samples.since || !this.hasWaiting) {
      return;
    }
    const now = this.now();
    samples.totalMs += now - start;
    if (++samples.count < Math.max(LEAST_SAMPLES, 2 * limit)) {
      return;
    }
    const latencyMs = samples.totalMs / samples.count;
    if (now - this.baseline.since > PROBE_EVERY_MS) {
      this.baseline = { latencyMs: Infinity, since: now };
      return this.change(Math.min(limit, PROBE_LIMIT));
    }
    this.baseline.latencyMs = Math.min(this.baseline.latencyMs, latencyMs);
    const queued = limit * (1 - this.baseline.latencyMs / latencyMs || 0);
    const allowed = Math.max(QUEUE.least, Math.min(QUEUE.most, (QUEUE.ms * limit) / latencyMs));
    if (queued > allowed) {
      return this.change(limit - Math.ceil((queued - allowed) / 2));
    }
    this.change(queued < allowed / 2 ? limit + Math.ceil(limit / 4) : limit);
  }

  /** One jam fails many requests at once, and counts once. */
  private cut(): void {
    if (this.now() - this.lastCut > CALM_MS) {
      this.lastCut = this.now();
      this.change(Math.floor(this.limit / 2));
    }
  }

  private change(limit: number): void {
    this.limit = Math.max(1, Math.min(this.most, limit));
    this.samples = { count: 0, totalMs: 0, since: this.now() };
  }

  private admit(): void {
    clearTimeout(this.admitting);
    this.admitting = undefined;
    while (this.hasWaiting && this.inFlight < this.limit) {
      this.inFlight++;
      this.waiting[this.nextWaiting++]!();
    }
    if (this.nextWaiting * 2 > this.waiting.length) {
      this.waiting = this.waiting.slice(this.nextWaiting);
      this.nextWaiting = 0;
    }
  }
}
