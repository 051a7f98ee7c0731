import type { types } from 'cassandra-driver';
import type { Warning } from '../../api/job.js';
import { pause } from '../util/pause.js';
import type { RequestContext } from './retry.js';
import type { Session } from './session.js';

const SERVER_TIME = 'SELECT now() AS time FROM system.local';
/** Each goes to the next host in turn. */
const SAMPLES = 5;
const RESYNC_MS = 10_000;
/** The stages of a job in one process follow each other, and sampling takes several round trips. */
const REUSE_MS = 5000;
const TOLERATED_SKEW_MS = 1000;

export interface Clock {
  /** Whole milliseconds since 1970. */
  now(): number;
}

/** The bounds that one round trip puts on a server's time minus `performance.now()`. */
interface Sample {
  min: number;
  max: number;
}

/** A cluster's time. It runs on the monotonic clock, so a step of this machine's clock does not move it. */
export class ServerClock implements Clock {
  /** The shortest of the first samples. */
  roundTripMs = 0;
  private static readonly latest = new WeakMap<Session, ServerClock>();
  private readonly createdAt = performance.now();
  private offset = wallOffset();
  /** How far this machine's clock was ahead of the cluster's at the start. */
  private skewMs = 0;
  /** How far apart the hosts' own clocks were, at least. */
  private spreadMs = 0;

  private constructor(private readonly session: Session) {}

  static async read(session: Session, requestContext: RequestContext): Promise<ServerClock> {
    const known = ServerClock.latest.get(session);
    if (known && performance.now() - known.createdAt < REUSE_MS) {
      return known;
    }
    const clock = new ServerClock(session);
    const samples = await clock.sample(requestContext);
    clock.adjust(samples);
    clock.skewMs = wallOffset() - clock.offset;
    clock.spreadMs = spreadOf(samples);
    clock.roundTripMs = Math.min(...samples.map(({ min, max }) => max - min - 1));
    ServerClock.latest.set(session, clock);
    return clock;
  }

  now(): number {
    return Math.floor(performance.now() + this.offset);
  }

  /** Corrects for drift and for time spent suspended, until the signal fires. */
  async follow(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await pause(RESYNC_MS, signal);
        // A timeout would make the driver close the connection, with the writes that it carries.
        this.adjust(await this.sample({ signal }, 0));
      } catch {
        // The last offset stays in use.
      }
    }
  }

  /** `path` is the manifest path of the cluster's connection. */
  warnings(path: string): Warning[] {
    const messages: string[] = [];
    if (Math.abs(this.skewMs) > TOLERATED_SKEW_MS) {
      const skew = `${seconds(this.skewMs)} ${this.skewMs > 0 ? 'ahead of' : 'behind'}`;
      messages.push(
        `An executor's clock is ${skew} that of the cluster at ${path}. Timestamps and TTLs follow Cassandra's clock, but an application with such a skew loses writes. Check NTP.`,
      );
    }
    if (this.spreadMs > TOLERATED_SKEW_MS) {
      messages.push(
        `The clocks of the hosts at ${path} are ${seconds(this.spreadMs)} apart, so of two writes within that time the earlier may win. Check NTP.`,
      );
    }
    return messages.map((message) => ({ reason: 'ClockSkew', message }));
  }

  private async sample(requestContext: RequestContext, readTimeout?: number): Promise<Sample[]> {
    const samples: Sample[] = [];
    while (samples.length < SAMPLES) {
      const sentAt = performance.now();
      const [row] = await this.session.query<{ time: types.TimeUuid }>(SERVER_TIME, [], requestContext, {
        readTimeout,
      });
      const time = row!.time.getDate().getTime();
      samples.push({ min: time - performance.now(), max: time + 1 - sentAt });
    }
    return samples;
  }

  /** Moves no further than the samples require, so a right clock is left as it is. Hosts that disagree give their median. */
  private adjust(samples: Sample[]): void {
    const nearest = (offset: number, { min, max }: Sample): number => Math.min(Math.max(offset, min), max);
    const offsets = samples.map((sample) => nearest(this.offset, sample)).sort((left, right) => left - right);
    this.offset = spreadOf(samples) > 0 ? offsets[offsets.length >> 1]! : samples.reduce(nearest, this.offset);
  }
}

function wallOffset(): number {
  // Date.now() rounds down.
  return Date.now() + 0.5 - performance.now();
}

/** Zero or less if one offset fits all the samples. */
function spreadOf(samples: Sample[]): number {
  return Math.max(...samples.map(({ min }) => min)) - Math.min(...samples.map(({ max }) => max));
}

function seconds(milliseconds: number): string {
  return `${Math.round(Math.abs(milliseconds) / 1000)} s`;
}
