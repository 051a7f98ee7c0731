import { bufferOf, sliceOf } from '../cassandra/cells.js';
import type { Slice } from '../cassandra/cells.js';
import { sameLife } from '../cassandra/lives.js';
import type { Life } from '../cassandra/lives.js';
import type { Row, TypedField } from '../sources/source.js';
import type { TableSource } from '../sources/table.js';
import type { Destination } from '../targets/destination.js';
import { DEFAULT_TIMING } from '../targets/mutation.js';
import type { Cell, Slot, Timing } from '../targets/mutation.js';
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

export interface Part {
  slot: Slot;
  value: Slice;
  life: Life;
}

/** Cuts a non-frozen value into parts whose elements share a life. `value` is the whole, already converted. */
export type Splitter = (row: Row, value: Slice, lives: (Life | undefined)[]) => Part[];

/** Undefined when the target's elements do not correspond to the source's. */
export function splitterFor(binding: Binding, destination: Destination): Splitter | undefined {
  const from = originOf(binding)?.type;
  const to = binding.column.type;
  if (!from || !binding.convert || !isMultiCell(from) || !isMultiCell(to) || binding.operation === 'remove') {
    return undefined;
  }
  if (isCollection(from) && isCollection(to)) {
    return collectionSplitter(binding, from, destination);
  }
  return from.kind === 'udt' && to.kind === 'udt' ? udtSplitter(binding, from, to, destination) : undefined;
}

/** The binding that a non-frozen column would have if it took the source column of this name, and of its type, as it is. */
export function storedBinding(binding: Binding, name: string, { table, selection }: TableSource): Binding | undefined {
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
  destination: Destination,
): Splitter {
  const read = field?.kind === 'typed' ? field.reader() : undefined;
  const slot = destination.slot(operation === 'overwrite' ? 'append' : operation, column);
  const stride = from.kind === 'map' ? 2 : 1;
  return (row, _value, lives) => {
    const elements = splitCollection(from, bufferOf(read!(row)!));
    const groups = new Map<string, { life: Life; elements: Buffer[] }>();
    let run = 0;
    lives.forEach((life, index) => {
      // A list keeps its order only if the elements of a part are neighbours.
      run += column.type.kind === 'list' && !sameLife(life, lives[index - 1]) ? 1 : 0;
      const name = `${run}/${life!.ttl}/${life!.writetime}`;
      const group = groups.get(name) ?? { life: life!, elements: [] };
      groups.set(name, group);
      group.elements.push(...elements.slice(index * stride, (index + 1) * stride));
    });
    const parts = [...groups.values()].map((group) => ({
      slot,
      life: group.life,
      value: sliceOf(convert!(joinCollection(from, group.elements))),
    }));
    return operation === 'prepend' ? parts.reverse() : parts;
  };
}

function udtSplitter({ column }: Binding, from: UdtType, to: UdtType, destination: Destination): Splitter {
  const sourceNames = from.fields.map(({ name }) => name);
  const fields = to.fields.map(({ name }) => {
    const match = matchName(name, sourceNames);
    return {
      slot: destination.slot('setField', column, name),
      origin: match.kind === 'found' ? sourceNames.indexOf(match.name) : -1,
    };
  });
  return (_row, value, lives) =>
    splitFields(bufferOf(value), fields.length).flatMap((cell, index) => {
      const { slot, origin } = fields[index]!;
      const life = lives[origin];
      return cell && life ? { slot, value: sliceOf(cell), life } : [];
    });
}

/** Setting a non-frozen column to null deletes what is older than the statement, so the oldest part itself survives. */
export function clearingCell(slot: Slot, timings: Timing[]): Cell {
  const timestamps = timings.flatMap(({ timestamp }) => timestamp ?? []);
  const oldest = timestamps.reduce<bigint | undefined>(
    (least, next) => (least !== undefined && least < next ? least : next),
    undefined,
  );
  return { slot, value: null, timing: { ...DEFAULT_TIMING, timestamp: oldest } };
}
