const LEAST_STALL_MS = 40;
const TIMES_USUAL = 10;
const REST_PER_STALL = 20;
const LONGEST_REST_MS = 3000;

/**
 * Says how long to leave a server alone after it has stalled, as it does to collect garbage. Writes bring such stalls
 * on, and each holds up every client. A rest is never longer than the work before it, so it at most halves a job's speed.
 */
export class StallRest {
  private workingSince: number;

  constructor(private readonly now: () => number) {
    this.workingSince = now();
  }

  /** Zero or less when there is no rest to sit out. */
  get leftMs(): number {
    return this.workingSince - this.now();
  }

  onReply(waitedMs: number, usualMs: number): void {
    if (waitedMs < Math.max(LEAST_STALL_MS, TIMES_USUAL * usualMs) || this.leftMs > 0) {
      return;
    }
    const now = this.now();
    this.workingSince = now + Math.min(REST_PER_STALL * waitedMs, now - this.workingSince, LONGEST_REST_MS);
  }
}
