import { RecentRate } from '../util/recent-rate.js';

/** Each waits now and then for a page or a checkpoint, and the others keep the server busy. */
const MIN_SPLITS = 3;
const MAX_SPLITS = 10;
/** One page of each split, in all. Each also holds a page that it has read ahead. */
const MAX_BYTES = 6 * 2 ** 20;
/** A page waits for its read or its lookups, and then for the last of its writes. */
const ROUND_TRIPS_PER_PAGE = 2;

/** How many splits to work on at once: a few, and one more for each page that is on the network at any time. */
export class SplitCount {
  private wanted = MIN_SPLITS;
  private pages = 0;
  private largestPageBytes = 1;
  private readonly rate: RecentRate;

  constructor(
    private readonly roundTripMs: number,
    now?: () => number,
  ) {
    this.rate = new RecentRate(now);
    this.rate.perSecond(0);
  }

  get current(): number {
    return this.wanted;
  }

  onPage(bytes: number): void {
    if (this.roundTripMs === 0) {
      return;
    }
    this.largestPageBytes = Math.max(this.largestPageBytes, bytes);
    const onNetwork = (this.rate.perSecond(++this.pages) * ROUND_TRIPS_PER_PAGE * this.roundTripMs) / 1000;
    const fitting = Math.min(MAX_SPLITS, Math.floor(MAX_BYTES / this.largestPageBytes));
    this.wanted = Math.max(MIN_SPLITS, Math.min(fitting, MIN_SPLITS + Math.ceil(onNetwork)));
  }
}
