import { Cron } from 'croner';
import type { CronJobSpec } from './schema/cron-job.js';

const MINUTE_MS = 60_000;

/** Gives the first tick after a time. Both are in milliseconds, and a schedule that has ended gives Infinity. */
export type Schedule = (after: number) => number;

/** Throws when the schedule or the time zone is not one. */
export function parseSchedule({ schedule, timeZone = 'UTC' }: Pick<CronJobSpec, 'schedule' | 'timeZone'>): Schedule {
  // Croner takes text with a colon for a single date.
  if (schedule.includes(':')) {
    throw new Error('it has a colon');
  }
  const cron = new Cron(schedule, { timezone: timeZone, mode: '5-part' });
  return (after) => cron.nextRun(new Date(after))?.getTime() ?? Infinity;
}

/** The last tick in (after, now]. It looks back ever further, so that years of missed ticks cost a few steps. */
export function lastTick(nextTick: Schedule, after: number, now: number): number | undefined {
  let start = now;
  for (let span = MINUTE_MS; start > after && nextTick(start) > now; span *= 2) {
    start = Math.max(after, now - span);
  }
  let last: number | undefined;
  for (let tick = nextTick(start); tick <= now; tick = nextTick(tick)) {
    last = tick;
  }
  return last;
}
