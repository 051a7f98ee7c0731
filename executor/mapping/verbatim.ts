import type { Target } from '../../api/job.js';
import { isKey } from '../cassandra/table.js';
import type { TableSource } from '../sources/table.js';
import type { Destination } from '../targets/destination.js';
import type { Slot, Timing } from '../targets/mutation.js';
import type { VerbatimLayout } from '../targets/verbatim-sender.js';
import { bindCheckFor, isMultiCell } from '../values/index.js';
import { originOf } from './bindings.js';
import type { Binding } from './bindings.js';
import type { KeyFacts } from './keys.js';

export interface VerbatimCandidate {
  target: Target;
  /** Undefined unless the rows are a table's own, untouched by any step, and go to another table. */
  source: TableSource | undefined;
  destination: Destination;
  bindings: Binding[];
  keys: KeyFacts;
  rowSlot: Slot | undefined;
  /** Undefined when it depends on the row. */
  timing: Timing | undefined;
}

/** For a job whose every row becomes one INSERT of its own bytes: where those lie in a page. */
export function verbatimLayout(candidate: VerbatimCandidate): VerbatimLayout | undefined {
  const { target, source, destination, bindings, keys, rowSlot } = candidate;
  const { conditional, timestamps } = destination.options;
  const clearsNulls = target.nulls === 'delete';
  const isOneInsert = rowSlot?.operation === 'mark' && !conditional && (!clearsNulls || timestamps === 'fresh');
  if (!source || !isOneInsert || !destination.isRepeatable || !keys.unique || !keys.samePartition) {
    return undefined;
  }
  const columns = bindings.map((binding) => (passesAsItIs(binding) ? source.selection.fetch(originOf(binding)!) : -1));
  const timing = columns.includes(-1) ? undefined : (candidate.timing ?? preservedTiming(target, source));
  return timing && { columns, clearsNulls, timing };
}

function preservedTiming(
  { ttl, writetime }: Target,
  { table, selection }: TableSource,
): VerbatimLayout['timing'] | undefined {
  const columns = table.columns.filter((column) => !isKey(column));
  const areSingleCells = columns.every(
    (column) => column.role === 'regular' && !isMultiCell(column.type) && selection.hasTimes(column),
  );
  if (!ttl?.preserve || !writetime?.preserve || writetime.offset || !areSingleCells) {
    return undefined;
  }
  return {
    ttls: columns.map((column) => selection.fetch(column, 'ttl')),
    writetimes: columns.map((column) => selection.fetch(column, 'writetime')),
  };
}

function passesAsItIs(binding: Binding): boolean {
  const { column, unchanged } = binding;
  const origin = originOf(binding);
  // A frozen collection can be empty, which for a non-frozen one means null.
  const mayBeEmpty = origin && isMultiCell(column.type) && !isMultiCell(origin.type);
  return unchanged && origin !== undefined && column.role !== 'static' && !mayBeEmpty && !bindCheckFor(column.type);
}
