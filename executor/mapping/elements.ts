import { sameLiveness } from '../cassandra/liveness.js';
import type { Liveness } from '../cassandra/liveness.js';
import { bufferOf, sliceOf } from '../cassandra/raw-page.js';
import type { Slice } from '../cassandra/raw-page.js';
import type { Row } from '../pipeline/page.js';
import type { TypedField } from '../pipeline/row-schema.js';
import type { TableOrigin } from '../pipeline/table-origin.js';
import {
  conversionFor,
  isCollection,
  isMultiCell,
  joinCollection,
  matchName,
  splitCollection,
  splitFields,
} from '../values/index.js';
import type { CollectionType, UdtType } from '../values/index.js';
import { originOf } from './bindings.js';
import type { Binding } from './bindings.js';
import { DEFAULT_PARAMETERS } from './mutation.js';
import type { Cell, ColumnOperation, UpdateParameters } from './mutation.js';
import type { TargetTable } from './target-table.js';

interface Part {
  columnOperation: ColumnOperation;
  value: Slice;
  liveness: Liveness;
}

/** Splits a non-frozen value into parts whose elements share a TTL and writetime. `value` is the whole, already converted. */
export type Splitter = (row: Row, value: Slice, cellLiveness: (Liveness | undefined)[]) => Part[];

/** Undefined when the target's elements do not correspond to the source's. */
export function splitterFor(binding: Binding, targetTable: TargetTable): Splitter | undefined {
  const from = originOf(binding)?.type;
  const to = binding.column.type;
  if (!from || !binding.convert || !isMultiCell(from) || !isMultiCell(to) || binding.operation === 'remove') {
    return undefined;
  }
  if (isCollection(from) && isCollection(to)) {
    return collectionSplitter(binding, from, targetTable);
  }
  return from.kind === 'udt' && to.kind === 'udt' ? udtSplitter(binding, from, to, targetTable) : undefined;
}

/** The binding that a non-frozen column would have if it copied the source column of this name and type. */
export function storedBinding(binding: Binding, name: string, { table, selection }: TableOrigin): Binding | undefined {
  const column = table.columns.find((candidate) => candidate.name === name);
  if (!column || !isMultiCell(column.type) || conversionFor(column.type, binding.column.type).kind !== 'same') {
    return undefined;
  }
  const read = selection.reader(column);
  const field: TypedField = { kind: 'typed', name, type: column.type, column, inputs: [column], reader: () => read };
  return { ...binding, field, read, convert: (cell) => cell };
}

function collectionSplitter(
  { field, column, operation, convert }: Binding,
  from: CollectionType,
  targetTable: TargetTable,
): Splitter {
  const read = field?.kind === 'typed' ? field.reader() : undefined;
  const columnOperation = targetTable.columnOperation(operation === 'overwrite' ? 'append' : operation, column);
  const stride = from.kind === 'map' ? 2 : 1;
  return (row, _value, cellLiveness) => {
    const elements = splitCollection(from, bufferOf(read!(row)!));
    const groups = new Map<string, { liveness: Liveness; elements: Buffer[] }>();
    let run = 0;
    cellLiveness.forEach((liveness, index) => {
      // A list keeps its order only if the elements of a part are adjacent.
      run += column.type.kind === 'list' && !sameLiveness(liveness, cellLiveness[index - 1]) ? 1 : 0;
      const name = `${run}/${liveness!.ttl}/${liveness!.writetime}`;
      const group = groups.get(name) ?? { liveness: liveness!, elements: [] };
      groups.set(name, group);
      group.elements.push(...elements.slice(index * stride, (index + 1) * stride));
    });
    const parts = [...groups.values()].map((group) => ({
      columnOperation,
      liveness: group.liveness,
      value: sliceOf(convert!(joinCollection(from, group.elements))),
    }));
    return operation === 'prepend' ? parts.reverse() : parts;
  };
}

function udtSplitter({ column }: Binding, from: UdtType, to: UdtType, targetTable: TargetTable): Splitter {
  const sourceNames = from.fields.map(({ name }) => name);
  const fields = to.fields.map(({ name }) => {
    const match = matchName(name, sourceNames);
    return {
      columnOperation: targetTable.columnOperation('setField', column, name),
      origin: match.kind === 'found' ? sourceNames.indexOf(match.name) : -1,
    };
  });
  return (_row, value, cellLiveness) =>
    splitFields(bufferOf(value), fields.length).flatMap((cell, index) => {
      const { columnOperation, origin } = fields[index]!;
      const liveness = cellLiveness[origin];
      return cell && liveness ? { columnOperation, value: sliceOf(cell), liveness } : [];
    });
}

/** Setting a non-frozen column to null deletes what is older than the statement, so the oldest part itself survives. */
export function clearingCell(columnOperation: ColumnOperation, parameters: UpdateParameters[]): Cell {
  const timestamps = parameters.flatMap(({ timestamp }) => timestamp ?? []);
  const oldest = timestamps.reduce<bigint | undefined>(
    (min, next) => (min !== undefined && min < next ? min : next),
    undefined,
  );
  return { columnOperation, value: null, parameters: { ...DEFAULT_PARAMETERS, timestamp: oldest } };
}
