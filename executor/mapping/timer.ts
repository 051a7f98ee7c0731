import { toMilliseconds } from '../../api/duration.js';
import type { Target, Warning } from '../../api/job.js';
import { isWritetime, LONGEST_TTL_SECONDS, parseWritetime } from '../../api/times.js';
import type { Life } from '../cassandra/lives.js';
import { InvalidJobError } from '../errors.js';
import type { Field, Row } from '../sources/source.js';
import { DEFAULT_TIMING } from '../targets/mutation.js';
import type { Timing } from '../targets/mutation.js';
import { ValueError } from '../values/index.js';
import { ttlReader, writetimeReader } from './timing-readers.js';

const DAY_MS = 86_400_000;
/** Below this, a count of microseconds is a time before 1974, and so most likely seconds or milliseconds. */
const SMALLEST_LIKELY_WRITETIME = 10n ** 14n;

export interface TimerOptions {
  target: Target;
  fields: { ttl?: Field; writetime?: Field };
  /** Set for a job in place. */
  runStart: bigint | undefined;
  deletes: boolean;
  defaultTtl: number;
  latestExpiry: number;
  warn(warning: Warning): void;
}

/** Gives each cell its TTL and timestamp. */
export class Timer {
  readonly preservesTtl: boolean;
  readonly sinceWritetime: boolean;
  readonly bindsTtl: boolean;
  /** Whether `of` needs the life of the source cell. */
  readonly perCell: boolean;
  readonly timestamps: 'fresh' | 'runStart' | 'given';
  /** The fields that a row's TTL and writetime come from. */
  readonly fields: Field[];
  private readonly preservesWritetime: boolean;
  private readonly offset: bigint;
  private readonly givenTtl: (row: Row) => number | undefined;
  private readonly givenWritetime: (row: Row) => bigint | undefined;
  private readonly tomorrow = BigInt(Date.now() + DAY_MS) * 1000n;
  private last = DEFAULT_TIMING;

  constructor(private readonly options: TimerOptions) {
    const { target, runStart, deletes } = options;
    const { ttl, writetime } = target;
    const inPlace = runStart !== undefined;
    this.preservesTtl = ttl ? ttl.preserve === true : inPlace && !deletes;
    this.sinceWritetime = ttl?.since !== undefined;
    this.bindsTtl = ttl !== undefined || this.preservesTtl;
    const keepsAge = inPlace && this.sinceWritetime && !writetime;
    this.preservesWritetime = writetime?.preserve === true || keepsAge;
    // At an equal timestamp the old cell might win.
    this.offset = BigInt(writetime?.offset ?? (keepsAge ? 1 : 0));
    this.perCell = this.preservesTtl || this.sinceWritetime || this.preservesWritetime;
    this.timestamps = writetime || keepsAge ? 'given' : inPlace ? 'runStart' : 'fresh';
    this.fields = [options.fields.ttl, options.fields.writetime].filter((field) => field !== undefined);
    this.givenTtl = this.ttlSource();
    this.givenWritetime = this.writetimeSource();
  }

  /** `life` is undefined for a row with no cell to take one from. Throws a ValueError for a bad row. */
  of(row: Row, life: Life | undefined): Timing {
    let ttl = this.preservesTtl ? (life?.ttl ?? 0) : this.givenTtl(row);
    let expiresAt: number | undefined;
    if (this.sinceWritetime) {
      ttl ??= this.options.defaultTtl;
      expiresAt = ttl > 0 ? this.ageOf(life, row) + ttl * 1000 : undefined;
    } else if (this.preservesTtl && ttl) {
      expiresAt = row.page.readAt + ttl * 1000;
    }
    if (expiresAt !== undefined) {
      ttl = undefined;
      this.checkExpiry(expiresAt);
    }
    const timestamp = this.timestampOf(row, life);
    const { last } = this;
    if (last.ttl !== ttl || last.expiresAt !== expiresAt || last.timestamp !== timestamp) {
      this.last = { ttl, expiresAt, timestamp };
    }
    return this.last;
  }

  /** Throws for a writetime that no age can be counted from. */
  checkAge(writetime: bigint): void {
    if (writetime < SMALLEST_LIKELY_WRITETIME || writetime > this.tomorrow) {
      throw new ValueError(
        'a cell has a writetime that cannot be a time in microseconds, so ttl.since cannot count from it',
      );
    }
  }

  private ageOf(life: Life | undefined, row: Row): number {
    if (!life) {
      return row.page.readAt;
    }
    this.checkAge(life.writetime);
    return Number(life.writetime / 1000n);
  }

  private timestampOf(row: Row, life: Life | undefined): bigint | undefined {
    if (!this.preservesWritetime) {
      return this.givenWritetime(row) ?? this.options.runStart;
    }
    return life ? this.shifted(life.writetime) : this.options.runStart;
  }

  private shifted(writetime: bigint): bigint {
    const timestamp = this.offset === 0n ? writetime : writetime + this.offset;
    if (this.offset !== 0n && !isWritetime(timestamp)) {
      throw new ValueError('with its offset, the writetime does not fit 64 bits');
    }
    return timestamp;
  }

  private ttlSource(): (row: Row) => number | undefined {
    const { target, fields } = this.options;
    if (fields.ttl) {
      const read = ttlReader(fields.ttl);
      return (row) => this.checkedTtl(read(row));
    }
    const seconds = target.ttl?.value === undefined ? undefined : toMilliseconds(target.ttl.value) / 1000;
    const constant = atPlanTime('spec.target.ttl.value', () => this.checkedTtl(seconds));
    return () => constant;
  }

  private writetimeSource(): (row: Row) => bigint | undefined {
    const { target, fields } = this.options;
    if (fields.writetime) {
      const read = writetimeReader(fields.writetime);
      return (row) => this.checkedWritetime(read(row));
    }
    const given = target.writetime?.value === undefined ? undefined : parseWritetime(target.writetime.value);
    const constant = atPlanTime('spec.target.writetime', () => this.checkedWritetime(given));
    return () => constant;
  }

  private checkedTtl(ttl: number | undefined): number | undefined {
    if (ttl !== undefined && (ttl < 0 || ttl > LONGEST_TTL_SECONDS)) {
      throw new ValueError(
        `the TTL is ${ttl < 0 ? 'negative' : 'above 20 years'}; give from 0 to ${LONGEST_TTL_SECONDS} seconds`,
      );
    }
    if (ttl && !this.sinceWritetime) {
      this.checkExpiry(Date.now() + ttl * 1000);
    }
    return ttl;
  }

  private checkExpiry(expiresAt: number): void {
    if (expiresAt > this.options.latestExpiry) {
      const date = new Date(this.options.latestExpiry).toISOString().slice(0, 10);
      throw new ValueError(
        `the TTL ends after ${date}, which this cluster cannot store; give a shorter one, or 0 for none`,
      );
    }
  }

  private checkedWritetime(given: bigint | undefined): bigint | undefined {
    if (given === undefined) {
      return undefined;
    }
    const timestamp = this.shifted(given);
    if (!isWritetime(timestamp)) {
      throw new ValueError('the writetime does not fit 64 bits');
    }
    if (timestamp < SMALLEST_LIKELY_WRITETIME) {
      const message =
        'A writetime looks like seconds or milliseconds. It counts microseconds, so any ordinary write or delete will beat these cells.';
      this.options.warn({ reason: 'WritetimeLooksWrong', message });
    } else if (timestamp > this.tomorrow) {
      const message =
        'A writetime is more than a day in the future. Until then no ordinary write or delete can change these cells.';
      this.options.warn({ reason: 'WritetimeInFuture', message });
    }
    return timestamp;
  }
}

function atPlanTime<Result>(path: string, compute: () => Result): Result {
  try {
    return compute();
  } catch (error) {
    throw error instanceof ValueError ? new InvalidJobError(path, `${error.message}.`) : error;
  }
}
