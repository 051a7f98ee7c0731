import type { ReadDialect } from '../../../api/schema/files.js';
import { parseText, ValueError } from '../../values/index.js';
import { parseDecimal } from '../../values/scalars/decimals.js';
import { writeTimestamp } from '../../values/scalars/temporal.js';
import type { Style } from './style.js';

// Timestamps and times that are written as digits alone.

/** By format, how many digits of a count are a fraction of a second. */
const EPOCH_DIGITS = new Map([
  ['epochSeconds', 0],
  ['epochMillis', 3],
  ['epochMicros', 6],
  ['epochNanos', 9],
]);
const TIME_DIGITS: Partial<Record<NonNullable<ReadDialect['timeFormat']>, number>> = {
  seconds: 0,
  millis: 3,
  micros: 6,
  nanos: 9,
};
/** 1980 to 2100. */
const USUAL_SECONDS = { min: 315_532_800, max: 4_102_444_800 };
const DAY_MICROSECONDS = 86_400e6;

const YEAR = String.raw`(?:19|20)\d\d`;
const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = String.raw`(?:0[1-9]|[12]\d|3[01])`;
const MINUTE = String.raw`(?:[01]\d|2[0-3])[0-5]\d`;
/** Those that the number of their digits does not already tell from milliseconds. */
const PACKED_DATE = new RegExp(
  String.raw`^(?:${YEAR}|(?:${YEAR}${MONTH}${DAY}|${DAY}${MONTH}${YEAR}|${MONTH}${DAY}${YEAR})${MINUTE}|\d\d${MONTH}${DAY}${MINUTE}[0-5]\d)$`,
);
/** A date, what follows it, and a clock with no colons. */
const PACKED_FORMAT = /^(.*?[dMy])('T'|[-_ T.]?)HH(mm(ss(\.?S+)?)?)?(?![:.]?[ms])/;

const clockPatterns = new Map<string, RegExp | undefined>();

/** Whether digits could be something other than CQL's count: milliseconds since 1970, or nanoseconds since midnight. */
export function digitsShownBy(kind: 'timestamp' | 'time', text: string): Style['digits'] {
  if (!/^-?\d+$/.test(text) || Number(text) === 0) {
    return undefined;
  }
  return (kind === 'time' ? Number(text) < DAY_MICROSECONDS : PACKED_DATE.test(text)) ? 'doubtful' : 'counts';
}

function isDoubtful(kind: 'timestamp' | 'time', text: string, { digits }: Style): boolean {
  return digits !== 'counts' && digitsShownBy(kind, text) === 'doubtful';
}

/** Puts colons into the time of a text that fits a format such as `yyyyMMddHHmm`. Any other comes back as it is. */
export function unpackClock(text: string, dateFormat: string | undefined): string {
  if (dateFormat === undefined) {
    return text;
  }
  if (!clockPatterns.has(dateFormat)) {
    clockPatterns.set(dateFormat, clockPatternOf(dateFormat));
  }
  const parts = clockPatterns.get(dateFormat)?.exec(text)?.groups;
  if (!parts) {
    return text;
  }
  const { date, hours, minutes = '00', seconds = '00', fraction = '0', zone = '' } = parts;
  return `${date} ${hours}:${minutes}:${seconds}.${fraction}${zone}`;
}

function clockPatternOf(dateFormat: string): RegExp | undefined {
  const [, date, , minutes, seconds, fraction] = PACKED_FORMAT.exec(dateFormat) ?? [];
  if (date === undefined) {
    return undefined;
  }
  const pattern = [
    `^(?<date>${date.replace(/(.)\1*/g, datePartPattern)})[-_ T.]?(?<hours>\\d\\d)`,
    minutes ? String.raw`(?<minutes>\d\d)` : '',
    seconds ? String.raw`(?<seconds>\d\d)` : '',
    fraction ? String.raw`\.?(?<fraction>\d{${fraction.replace('.', '').length}})` : '',
    String.raw`(?<zone> ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?))?$`,
  ];
  return new RegExp(pattern.join(''), 'i');
}

function datePartPattern(token: string): string {
  if (!/[dMy]/.test(token)) {
    return `[-/., ]{${token.length}}`;
  }
  return token.startsWith('MMM') ? '[a-z]{3,9}' : `\\d{${token.length === 1 ? '1,2' : token.length}}`;
}

export function parseEpoch(text: string, style: Style): Buffer {
  const format = EPOCH_DIGITS.has(style.dateFormat ?? '') ? style.dateFormat : undefined;
  const digits = EPOCH_DIGITS.get(format ?? '') ?? 3;
  // As milliseconds, a shorter number is a time in early 1970, and a longer one is centuries away.
  if (!format && (/^(?:\d{5,10}|\d{14,})(?:\.\d+)?$/.test(text) || isDoubtful('timestamp', text, style))) {
    const choices = `epochMillis, ${likelyEpoch(text) ?? 'epochSeconds'} or a pattern such as yyyyMMddHHmm`;
    throw new ValueError(
      `the number might not be milliseconds since 1970; set source.files.csv.dateFormat to ${choices}`,
    );
  }
  const likely = Number(text) / 10 ** digits > 50 * USUAL_SECONDS.max ? likelyEpoch(text) : undefined;
  if (likely) {
    throw new ValueError(
      `the number is thousands of years away as ${format}; set source.files.csv.dateFormat to ${likely}`,
    );
  }
  if (digits === 3 && !text.includes('.')) {
    return parseText({ kind: 'bigint' }, text);
  }
  const { unscaled, scale } = parseDecimal(text);
  const [count, perMillisecond] = [unscaled * 1000n, 10n ** BigInt(digits + scale)];
  const rest = ((count % perMillisecond) + perMillisecond) % perMillisecond;
  if (rest !== 0n) {
    if (!style.onPrecisionLost) {
      throw new ValueError('a timestamp holds nothing finer than a millisecond; round the number first');
    }
    style.onPrecisionLost('timestamp');
  }
  return writeTimestamp((count - rest) / perMillisecond);
}

/** The unit in which the number is a time near the present. */
function likelyEpoch(text: string): string | undefined {
  const isUsual = (seconds: number): boolean => seconds >= USUAL_SECONDS.min && seconds <= USUAL_SECONDS.max;
  return [...EPOCH_DIGITS].find(([, digits]) => isUsual(Number(text) / 10 ** digits))?.[0];
}

export function parseTimeDigits(text: string, style: Style): Buffer {
  const { timeFormat } = style;
  if (timeFormat === undefined && isDoubtful('time', text, style)) {
    throw new ValueError(
      'the number may not be nanoseconds since midnight; set source.files.csv.timeFormat, such as HHmmss, seconds or nanos',
    );
  }
  const digits = TIME_DIGITS[timeFormat ?? 'nanos'];
  if (digits !== undefined) {
    const nanoseconds = parseText({ kind: 'bigint' }, `${text}e${9 - digits}`).readBigInt64BE();
    return parseText({ kind: 'time' }, String(nanoseconds));
  }
  const [whole = '', fraction = ''] = text.split('.');
  if (whole.length > timeFormat!.length || (fraction !== '' && timeFormat !== 'HHmmss')) {
    throw new ValueError(`the digits do not fit ${timeFormat}; correct them, or set source.files.csv.timeFormat`);
  }
  // A spreadsheet or a numeric column drops the leading zeros.
  const packed = (whole.padStart(timeFormat!.length, '0') + fraction).padEnd(7, '0');
  return parseText({ kind: 'time' }, packed.replace(/^(\d\d)(\d\d)(\d\d)/, '$1:$2:$3.'));
}
