import { ValueError } from '../errors.js';
import { DAY_MILLISECONDS, daysSinceEpoch, pad, renderClock, renderDay, secondsOfDay } from './calendar.js';
import { ofWidth, type ScalarCodec } from './codec.js';
import { readInteger, writeInteger, type Integer } from './integers.js';

const DAY = String.raw`([+-]\d{4,9}|\d{4})-(\d{1,2})-(\d{1,2})`;
const CLOCK = String.raw`(\d{1,2}):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?`;
const ZONE = String.raw`(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?)`;
const DATE = new RegExp(`^${DAY}$`);
const TIME = new RegExp(`^${CLOCK}$`);
const TIMESTAMP = new RegExp(`^${DAY}(?:[T ]${CLOCK})?(?: ?${ZONE})?$`, 'i');

const DATE_EPOCH = 2 ** 31;
const DAY_NANOSECONDS = 86_400e9;

export function readTimestamp(cell: Buffer): Integer {
  return readInteger('bigint', ofWidth(cell, 8, 'timestamp'));
}

export function writeTimestamp(milliseconds: Integer): Buffer {
  if (milliseconds < -(2 ** 63) || milliseconds >= 2 ** 63) {
    throw new ValueError('the time is outside the range of timestamp; give milliseconds since 1970 that fit 64 bits');
  }
  return writeInteger('bigint', milliseconds);
}

function splitDay(milliseconds: Integer): { days: number; rest: number } {
  if (typeof milliseconds === 'number') {
    const rest = ((milliseconds % DAY_MILLISECONDS) + DAY_MILLISECONDS) % DAY_MILLISECONDS;
    return { days: Math.round((milliseconds - rest) / DAY_MILLISECONDS), rest };
  }
  const { days, rest } = splitDay(Number(milliseconds % BigInt(DAY_MILLISECONDS)));
  return { days: days + Number(milliseconds / BigInt(DAY_MILLISECONDS)), rest };
}

function startOfDay(days: number): bigint {
  return BigInt(days) * BigInt(DAY_MILLISECONDS);
}

export function renderTimestamp(milliseconds: Integer): string {
  const { days, rest } = splitDay(milliseconds);
  return `${renderDay(days)}T${renderClock(Math.floor(rest / 1000))}.${pad(rest % 1000, 3)}Z`;
}

function parseTimestamp(text: string): Buffer {
  if (/^-?\d{1,30}$/.test(text)) {
    return writeTimestamp(BigInt(text));
  }
  const match = TIMESTAMP.exec(text);
  if (!match) {
    throw new ValueError(
      'the text is not a timestamp; write yyyy-mm-dd[ hh:mm[:ss[.fff]]][Z or +hh:mm], or milliseconds since 1970',
    );
  }
  const [, year, month, day, hours, minutes, seconds, fraction = '', sign, zoneHours, zoneMinutes] = match;
  if (Number(fraction.slice(3)) !== 0) {
    throw new ValueError('a timestamp holds nothing finer than a millisecond; cut the fraction to three digits');
  }
  const offset = secondsOfDay(zoneHours, zoneMinutes) * (sign === '-' ? -1 : 1);
  const rest = (secondsOfDay(hours, minutes, seconds) - offset) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  return writeTimestamp(startOfDay(daysSinceEpoch(Number(year), Number(month), Number(day))) + BigInt(rest));
}

function readDate(cell: Buffer): number {
  return ofWidth(cell, 4, 'date').readUInt32BE(0) - DATE_EPOCH;
}

function writeDate(days: number): Buffer {
  if (days < -DATE_EPOCH || days >= DATE_EPOCH) {
    throw new ValueError('the day is outside the range of date (about 5.8 million years from 1970); use timestamp');
  }
  const cell = Buffer.allocUnsafe(4);
  cell.writeUInt32BE(days + DATE_EPOCH);
  return cell;
}

function parseDate(text: string): Buffer {
  const match = DATE.exec(text);
  if (match) {
    return writeDate(daysSinceEpoch(Number(match[1]), Number(match[2]), Number(match[3])));
  }
  // CQL also takes a count of days with 1970 at 2^31. Far from there, digits such as 20240229 mean something else.
  if (/^21[45]\d{7}$/.test(text)) {
    return writeDate(Number(text) - DATE_EPOCH);
  }
  throw new ValueError('the text is not a date; write yyyy-mm-dd');
}

export function dateToTimestamp(cell: Buffer): Buffer {
  return writeTimestamp(startOfDay(readDate(cell)));
}

export function timestampToDate(cell: Buffer): Buffer {
  const { days, rest } = splitDay(readTimestamp(cell));
  if (rest !== 0) {
    throw new ValueError(
      'the timestamp is not at midnight UTC, so a date would lose its time; cut it to the day first',
    );
  }
  return writeDate(days);
}

function withinDay(nanoseconds: Integer): number {
  if (nanoseconds < 0 || nanoseconds >= DAY_NANOSECONDS) {
    throw new ValueError('the time is outside the day; keep it between 00:00:00 and 23:59:59.999999999');
  }
  return Number(nanoseconds);
}

function parseTime(text: string): Buffer {
  if (/^\d+$/.test(text)) {
    return writeInteger('bigint', withinDay(Number(text)));
  }
  const match = TIME.exec(text);
  if (!match) {
    throw new ValueError('the text is not a time; write hh:mm:ss[.fffffffff], or nanoseconds since midnight');
  }
  const [, hours, minutes, seconds, fraction = ''] = match;
  return writeInteger('bigint', secondsOfDay(hours, minutes, seconds) * 1e9 + Number(fraction.padEnd(9, '0')));
}

function renderTime(cell: Buffer): string {
  const nanoseconds = withinDay(readInteger('bigint', ofWidth(cell, 8, 'time')));
  return `${renderClock(Math.floor(nanoseconds / 1e9))}.${pad(nanoseconds % 1e9, 9)}`;
}

export const timestamp: ScalarCodec = { parse: parseTimestamp, render: (cell) => renderTimestamp(readTimestamp(cell)) };
export const date: ScalarCodec = { parse: parseDate, render: (cell) => renderDay(readDate(cell)) };
export const time: ScalarCodec = { parse: parseTime, render: renderTime };
