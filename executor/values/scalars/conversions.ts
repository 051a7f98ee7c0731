import { ValueError } from '../errors.js';
import {
  decimalToInteger,
  exactDecimal,
  parseDecimal,
  readDecimal,
  renderDecimal,
  writeDecimal,
  type Decimal,
} from './decimals.js';
import { inexactError, parseFloatText, readFloat, shortestDigits, writeFloat, type FloatKind } from './floats.js';
import { readBoolean, type ScalarType } from './index.js';
import { fractionError, isIntegerKind, readInteger, writeInteger, type Integer } from './integers.js';
import { dateToTimestamp, timestampToDate } from './temporal.js';
import { asTimeuuid, timeuuidToTimestamp } from './uuids.js';

type Kind = ScalarType['kind'];
type Writer<Value> = (value: Value) => Buffer;

const SAME_BYTES = new Set<`${Kind} to ${Kind}`>([
  'ascii to text',
  'bigint to counter',
  'counter to bigint',
  'bigint to timestamp',
  'timestamp to bigint',
  'timeuuid to uuid',
  'custom to blob',
]);

const SPECIAL: Partial<Record<`${Kind} to ${Kind}`, Writer<Buffer>>> = {
  'date to timestamp': dateToTimestamp,
  'timestamp to date': timestampToDate,
  'timeuuid to timestamp': timeuuidToTimestamp,
  'uuid to timeuuid': asTimeuuid,
};

export function sharesBytes(from: ScalarType, to: ScalarType): boolean {
  if (from.kind === 'custom' && to.kind === 'custom') {
    return from.className === to.className;
  }
  return from.kind === to.kind || SAME_BYTES.has(`${from.kind} to ${to.kind}`);
}

/** The conversion between two scalar types other than text, for cells that are not zero-length. */
export function scalarConverter(from: Kind, to: Kind): Writer<Buffer> | undefined {
  if (isIntegerKind(from)) {
    const write = integerWriter(to);
    return write && ((cell) => write(readInteger(from, cell)));
  }
  if (isFloatKind(from)) {
    const write = floatWriter(from, to);
    return write && ((cell) => write(readFloat(from, cell)));
  }
  if (from === 'decimal') {
    const write = decimalWriter(to);
    return write && ((cell) => write(readDecimal(cell)));
  }
  if (from === 'boolean' && isIntegerKind(to)) {
    return (cell) => writeInteger(to, Number(readBoolean(cell)));
  }
  return SPECIAL[`${from} to ${to}`];
}

export function isFloatKind(kind: string): kind is FloatKind {
  return kind === 'float' || kind === 'double';
}

export function integerWriter(to: Kind): Writer<Integer> | undefined {
  if (isIntegerKind(to)) {
    return (value) => writeInteger(to, value);
  }
  if (isFloatKind(to)) {
    return (value) => integerToFloat(to, value);
  }
  if (to === 'decimal') {
    return (value) => writeDecimal({ unscaled: BigInt(value), scale: 0 });
  }
  return to === 'boolean' ? integerToBoolean : undefined;
}

function integerToFloat(to: FloatKind, value: Integer): Buffer {
  const nearest = Number(value);
  if (typeof value === 'bigint' && (!Number.isFinite(nearest) || BigInt(nearest) !== value)) {
    throw inexactError(to);
  }
  return writeFloat(to, nearest);
}

function integerToBoolean(value: Integer): Buffer {
  if (value < 0 || value > 1) {
    throw new ValueError('only 0 and 1 convert to a boolean; compare the number with 0 first');
  }
  return Buffer.of(Number(value));
}

export function floatWriter(from: FloatKind, to: Kind): Writer<number> | undefined {
  if (isFloatKind(to)) {
    return (value) => writeFloat(to, value);
  }
  if (isIntegerKind(to)) {
    return (value) => {
      if (!Number.isInteger(finite(value, to))) {
        throw fractionError(to);
      }
      return writeInteger(to, value);
    };
  }
  return to === 'decimal' ? (value) => writeDecimal(floatToDecimal(from, finite(value, to))) : undefined;
}

function floatToDecimal(from: FloatKind, value: number): Decimal {
  return Number.isInteger(value) ? exactDecimal(value) : parseDecimal(shortestDigits(from, value));
}

function finite(value: number, to: Kind): number {
  if (!Number.isFinite(value)) {
    throw new ValueError(`the number is not finite, so ${to} cannot hold it; filter it out, or use double`);
  }
  return value;
}

function decimalWriter(to: Kind): Writer<Decimal> | undefined {
  if (isIntegerKind(to)) {
    return (value) => writeInteger(to, decimalToInteger(value, to));
  }
  return isFloatKind(to) ? (value) => parseFloatText(to, renderDecimal(value)) : undefined;
}
