const CALM_MS = 250;

/** Bounds the requests in flight. The bound halves when the server shows that it has too much to do, and creeps back. */
export class ConcurrencyLimit {
  private limit: number;
  private inFlight = 0;
  private lastCut = -Infinity;
  private waiting: (() => void)[] = [];
  private nextWaiting = 0;

  constructor(
    private readonly most: number,
    private readonly now: () => number = () => performance.now(),
  ) {
    this.limit = most;
  }

  acquire(): Promise<void> | undefined {
    if (this.inFlight < Math.floor(this.limit)) {
      this.inFlight++;
      return undefined;
    }
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  release(overloaded: boolean): void {
    this.inFlight--;
    if (!overloaded) {
      this.limit = Math.min(this.most, this.limit + 1 / this.limit);
    } else if (this.now() - this.lastCut > CALM_MS) {
      // One jam fails many requests at once, and counts once.
      this.lastCut = this.now();
      this.limit = Math.max(1, this.limit / 2);
    }
    while (this.nextWaiting < this.waiting.length && this.inFlight < Math.floor(this.limit)) {
      this.inFlight++;
      this.waiting[this.nextWaiting++]!();
    }
    if (this.nextWaiting * 2 > this.waiting.length) {
      this.waiting = this.waiting.slice(this.nextWaiting);
      this.nextWaiting = 0;
    }
  }
}
