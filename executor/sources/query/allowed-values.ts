import type { ColumnFilter } from '../../sql/scan-filters.js';
import { compareCells } from '../../values/index.js';
import type { CqlType } from '../../values/index.js';
import { keyTypeOf, keyValueOf } from './key-types.js';

interface Bound {
  cell: Buffer;
  isInclusive: boolean;
}

/** At least the values of a column that pass a filter. With no field set, that is every value. */
export interface Allowed {
  /** Distinct, and in Cassandra's order. */
  values?: Buffer[];
  lower?: Bound;
  upper?: Bound;
}

const SIDES = { lower: -1, upper: 1 };
const COMPARISONS: Record<string, { side: keyof typeof SIDES; isInclusive: boolean } | undefined> = {
  COMPARE_GREATERTHAN: { side: 'lower', isInclusive: false },
  COMPARE_GREATERTHANOREQUALTO: { side: 'lower', isInclusive: true },
  COMPARE_LESSTHAN: { side: 'upper', isInclusive: false },
  COMPARE_LESSTHANOREQUALTO: { side: 'upper', isInclusive: true },
};

export function allowedBy(filter: ColumnFilter | undefined, type: CqlType): Allowed {
  const children = (filter?.child_filters ?? []).map((child) => allowedBy(child, type));
  switch (filter?.filter_type) {
    case 'OPTIONAL_FILTER':
      return allowedBy(filter.child_filter, type);
    case 'CONJUNCTION_AND':
      return intersection(children, type);
    case 'CONJUNCTION_OR':
      return union(children, type);
    case 'IN_FILTER':
      return union(
        (filter.values ?? []).map((constant) => only([keyValueOf(type, constant)?.cell], type)),
        type,
      );
    case 'CONSTANT_COMPARISON':
      return compared(filter, type);
    default:
      return {};
  }
}

export function union(parts: Allowed[], type: CqlType): Allowed {
  if (parts.length > 0 && parts.every(({ values }) => values)) {
    return only(
      parts.flatMap(({ values }) => values!),
      type,
    );
  }
  const loosest = (side: keyof typeof SIDES): Bound | undefined =>
    parts.every((part) => part[side]) ? boundsFromTightest(parts, side, type).at(-1) : undefined;
  return { lower: loosest('lower'), upper: loosest('upper') };
}

function intersection(parts: Allowed[], type: CqlType): Allowed {
  const [lower] = boundsFromTightest(parts, 'lower', type);
  const [upper] = boundsFromTightest(parts, 'upper', type);
  const isWithin = (cell: Buffer, bound: Bound | undefined, sign: number): boolean =>
    !bound || sign * compareCells(type, cell, bound.cell) < (bound.isInclusive ? 1 : 0);
  const [shortest] = parts.flatMap(({ values }) => (values ? [values] : [])).sort((a, b) => a.length - b.length);
  const values = shortest?.filter((cell) => isWithin(cell, lower, SIDES.lower) && isWithin(cell, upper, SIDES.upper));
  // If no value is left, any list will do.
  return values ? only(values.length > 0 ? values : shortest!, type) : { lower, upper };
}

function boundsFromTightest(parts: Allowed[], side: keyof typeof SIDES, type: CqlType): Bound[] {
  return parts
    .flatMap((part) => part[side] ?? [])
    .sort((a, b) => SIDES[side] * compareCells(type, a.cell, b.cell) || Number(a.isInclusive) - Number(b.isInclusive));
}

function compared({ comparison_type: name, constant }: ColumnFilter, type: CqlType): Allowed {
  const value = constant && keyValueOf(type, constant);
  const comparison = COMPARISONS[name ?? ''];
  if (name === 'COMPARE_EQUAL') {
    return only([value?.cell], type);
  }
  if (!value || !comparison || !keyTypeOf(type)!.isOrdered) {
    return {};
  }
  const { side, isInclusive } = comparison;
  return { [side]: { cell: value.cell, isInclusive: value.isRounded ? side === 'upper' : isInclusive } };
}

/** A value that has no cell could be any. */
function only(cells: (Buffer | undefined)[], type: CqlType): Allowed {
  if (!cells.every((cell) => cell !== undefined)) {
    return {};
  }
  const sorted = cells.toSorted((left, right) => compareCells(type, left, right));
  const values = sorted.filter((cell, index) => index === 0 || !cell.equals(sorted[index - 1]!));
  const [lower, upper] = [values[0]!, values.at(-1)!].map((cell) => ({ cell, isInclusive: true }));
  return keyTypeOf(type)!.isOrdered ? { values, lower, upper } : { values };
}

/** The values one by one, if there are from 1 to `limit`. The engine turns a list of consecutive integers into bounds. */
export function listOf({ values, lower, upper }: Allowed, type: CqlType, limit: number): Buffer[] | undefined {
  const counting = keyTypeOf(type)?.counting;
  if (values || !counting || !lower || !upper) {
    return values && values.length <= limit ? values : undefined;
  }
  const first = counting.numberOf(lower.cell) + (lower.isInclusive ? 0n : 1n);
  const count = Number(counting.numberOf(upper.cell) + (upper.isInclusive ? 1n : 0n) - first);
  return count >= 1 && count <= limit
    ? Array.from({ length: count }, (_, index) => counting.cellOf(first + BigInt(index)))
    : undefined;
}
