import { expiryOf, readElementLiveness, readLiveness } from '../../cassandra/liveness.js';
import type { Liveness } from '../../cassandra/liveness.js';
import { bufferOf, sameBytes } from '../../cassandra/raw-page.js';
import type { Slice } from '../../cassandra/raw-page.js';
import { columnsOf } from '../../cassandra/table.js';
import type { Column } from '../../cassandra/table.js';
import { comparableText, elementsOf } from '../../mapping/cell-elements.js';
import type { Element } from '../../mapping/cell-elements.js';
import { groupByColumn } from '../../mapping/mutation.js';
import type { Cell, Mutation, UpdateParameters } from '../../mapping/mutation.js';
import type { TargetTable } from '../../mapping/target-table.js';
import { Selection } from '../../pipeline/selection.js';
import { isMultiCell } from '../../values/index.js';
import type { CqlType } from '../../values/index.js';

/** A copy rounds each TTL down, and the two reads are not at the same moment. */
const TTL_TOLERANCE_MS = 10_000;

/** A target row, with its cells in the order of `Comparer.selectors`. */
export interface TargetRow {
  cell(position: number): Slice | null;
  readAt: number;
}

export type Aspect = 'value' | 'TTL' | 'writetime';

export type Difference = { kind: 'missing' } | { kind: 'different'; columns: Map<Column, Aspect> };

/** A column's indexes in a page. */
export interface ColumnIndexes {
  value: number;
  /** -1 for what is not compared. */
  ttl: number;
  writetime: number;
}

type ExpectedElement = Element & { parameters: UpdateParameters };

/** Compares a target row with the result that a mutation would have. */
export class Comparer {
  readonly selection: Selection;
  readonly selectors: string[];
  readonly indexes = new Map<Column, ColumnIndexes>();

  constructor(
    private readonly targetTable: TargetTable,
    private readonly compares: { ttl: boolean; writetime: boolean; expired: boolean },
    /** The target columns of which only the values are compared. */
    untimed: ReadonlySet<Column>,
  ) {
    const selection = new Selection(targetTable.table, targetTable.options.cluster.server);
    for (const { column } of targetTable.options.assignments) {
      const hasTimes = selection.hasTimes(column) && !untimed.has(column);
      this.indexes.set(column, {
        value: selection.fetch(column),
        ttl: hasTimes && compares.ttl ? selection.fetch(column, 'ttl') : -1,
        // It also tells which elements there are.
        writetime: hasTimes && (compares.ttl || compares.writetime) ? selection.fetch(column, 'writetime') : -1,
      });
    }
    this.selection = selection;
    this.selectors = selection.selectors.map(({ cql }) => cql);
  }

  compare({ cells, isStatic }: Mutation, actual: TargetRow | undefined): Difference | undefined {
    if (!actual || (isStatic && this.targetTable.options.conditional && this.lacksStatics(actual))) {
      return cells.some((cell) => writesLiveData(cell, this.targetTable.now())) ? { kind: 'missing' } : undefined;
    }
    // Under ifNotExists, any existing row is correct.
    if (this.targetTable.options.conditional || cells.every((cell) => this.hasSameBytes(cell, actual))) {
      return undefined;
    }
    const columns = new Map<Column, Aspect>();
    for (const [column, group] of groupByColumn(cells)) {
      const aspect = group.some(({ parameters }) => isAboutToExpire(parameters, this.targetTable.now()))
        ? (this.compareExpired(column, group, actual) ?? this.compareUnexpired(column, group, actual))
        : this.compareColumn(column, group, actual);
      if (aspect) {
        columns.set(column, aspect);
      }
    }
    return columns.size > 0 ? { kind: 'different', columns } : undefined;
  }

  /** For ifNotExists, statics do not exist just because their partition has rows. */
  private lacksStatics(actual: TargetRow): boolean {
    return columnsOf(this.targetTable.table, 'static').every((column) => {
      const indexes = this.indexes.get(column);
      return indexes !== undefined && !actual.cell(indexes.value);
    });
  }

  /** The usual case, with nothing decoded. */
  private hasSameBytes(
    { columnOperation: { column, operation }, value, parameters }: Cell,
    actual: TargetRow,
  ): boolean {
    if (!column) {
      return true;
    }
    const indexes = this.indexes.get(column)!;
    const found = actual.cell(indexes.value);
    if (operation !== 'overwrite' || !value || !found || !sameBytes(value, found)) {
      return false;
    }
    return (
      indexes.writetime < 0 ||
      livenessOf(column, indexes, actual).every((liveness) => !this.compareLiveness(parameters, liveness, actual))
    );
  }

  /** In place, a value that is past its new TTL must be gone. */
  private compareExpired(column: Column, cells: Cell[], actual: TargetRow): Aspect | undefined {
    const mustBeGone =
      this.compares.expired &&
      cells.some(({ columnOperation }) => columnOperation.operation === 'overwrite') &&
      cells.every(
        ({ value, parameters }) => !value || (parameters.expiresAt ?? Infinity) < actual.readAt - TTL_TOLERANCE_MS,
      );
    return mustBeGone && actual.cell(this.indexes.get(column)!.value) ? 'TTL' : undefined;
  }

  /** Compares the elements of a collection that are not about to expire. */
  private compareUnexpired(column: Column, cells: Cell[], actual: TargetRow): Aspect | undefined {
    const now = this.targetTable.now();
    const unexpired = cells.filter((cell) => writesLiveData(cell, now));
    return unexpired.length > 0 ? this.compareColumn(column, unexpired, actual) : undefined;
  }

  private compareColumn(column: Column, cells: Cell[], actual: TargetRow): Aspect | undefined {
    const indexes = this.indexes.get(column)!;
    const value = actual.cell(indexes.value);
    if (column.type.kind === 'counter') {
      return isSameCounter(cells[0]!.value, value) ? undefined : 'value';
    }
    const found = elementsOf(column.type, value);
    const expected = cells.flatMap((cell) => expectedElements(column.type, cell));
    if (cells[0]!.columnOperation.operation === 'remove') {
      const names = new Set(found.map(({ name }) => name));
      return expected.some(({ name }) => names.has(name)) ? 'value' : undefined;
    }
    const replaces = cells.some(
      ({ columnOperation }) => columnOperation.operation === 'overwrite' || columnOperation.operation === 'delete',
    );
    const matches = replaces && column.type.kind === 'list' ? found : matchElements(expected, found);
    const same = (element: ExpectedElement, index: number): boolean =>
      element.name === matches[index]?.name && element.content === matches[index].content;
    if ((replaces && found.length !== expected.length) || !expected.every(same)) {
      return 'value';
    }
    // An added list element cannot be told from an equal one that was there before.
    const cellLiveness =
      indexes.writetime < 0 || (!replaces && column.type.kind === 'list') ? [] : livenessOf(column, indexes, actual);
    return expected
      .map(({ parameters }, index) => this.compareLiveness(parameters, cellLiveness[matches[index]!.index], actual))
      .find((aspect) => aspect);
  }

  private compareLiveness(
    { ttl, expiresAt, timestamp }: UpdateParameters,
    liveness: Liveness | undefined,
    { readAt }: TargetRow,
  ): Aspect | undefined {
    if (!liveness) {
      return undefined;
    }
    if (this.compares.writetime && timestamp !== undefined && timestamp !== liveness.writetime) {
      return 'writetime';
    }
    // A TTL that counts from the write gives no expiry to compare.
    return this.compares.ttl && !ttl && !isSameExpiry(expiresAt, expiryOf(liveness.ttl, readAt)) ? 'TTL' : undefined;
  }
}

export function isSameExpiry(left: number | undefined, right: number | undefined): boolean {
  return left === undefined || right === undefined ? left === right : Math.abs(left - right) <= TTL_TOLERANCE_MS;
}

function livenessOf({ type }: Column, indexes: ColumnIndexes, actual: TargetRow): (Liveness | undefined)[] {
  const ttl = indexes.ttl < 0 ? null : actual.cell(indexes.ttl);
  const writetime = actual.cell(indexes.writetime);
  return isMultiCell(type) ? readElementLiveness(ttl, writetime) : [readLiveness(ttl, writetime)];
}

function expectedElements(type: CqlType, { columnOperation, value, parameters }: Cell): ExpectedElement[] {
  const field = type.kind === 'udt' ? type.fields.find(({ name }) => name === columnOperation.field) : undefined;
  if (field) {
    return value
      ? [{ name: field.name, content: comparableText(field.type, bufferOf(value)), index: 0, parameters }]
      : [];
  }
  const valueType: CqlType =
    type.kind === 'map' && columnOperation.operation === 'remove'
      ? { kind: 'set', element: type.key, frozen: false }
      : type;
  return elementsOf(valueType, value).map((element) => ({ ...element, parameters }));
}

/** Each found element is matched once, so a list must hold a value as often as it was added. */
function matchElements(expected: ExpectedElement[], found: Element[]): (Element | undefined)[] {
  const byName = new Map<string, Element[]>();
  for (const element of found) {
    const sameName = byName.get(element.name) ?? [];
    byName.set(element.name, sameName);
    sameName.push(element);
  }
  return expected.map(({ name }) => byName.get(name)?.pop());
}

/** A write brings a counter that should be null to 0, since it never deletes one. */
function isSameCounter(expected: Slice | null, found: Slice | null): boolean {
  const amount = (cell: Slice | null): bigint => cell?.buffer.readBigInt64BE(cell.start) ?? 0n;
  return (found !== null || expected === null) && amount(expected) === amount(found);
}

function isAboutToExpire({ expiresAt }: UpdateParameters, now: number): boolean {
  return expiresAt !== undefined && expiresAt < now + TTL_TOLERANCE_MS;
}

function writesLiveData({ columnOperation, value, parameters }: Cell, now: number): boolean {
  return (
    (columnOperation.operation === 'mark' || (value !== null && columnOperation.operation !== 'remove')) &&
    !isAboutToExpire(parameters, now)
  );
}

export function describeDifference(difference: Difference): string {
  if (difference.kind === 'missing') {
    return 'it is missing from the target';
  }
  return `the target differs in ${[...difference.columns].map(([{ name }, aspect]) => (aspect === 'value' ? name : `the ${aspect} of ${name}`)).join(', ')}`;
}
