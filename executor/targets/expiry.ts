import { bufferOf, sliceOf } from '../cassandra/cells.js';
import { isCollection, keysOf } from '../values/index.js';
import type { Destination } from './destination.js';
import type { Cell, Timing } from './mutation.js';

/** Rounded down, so that a life is never lengthened. */
export function remainingTtl({ ttl, expiresAt }: Timing, now: number): number | undefined {
  return expiresAt === undefined ? ttl : Math.floor((expiresAt - now) / 1000);
}

export function hasExpired({ expiresAt }: Timing, now: number): boolean {
  return expiresAt !== undefined && expiresAt - now < 1000;
}

/** A TTL of 0 means "for ever", so a cell with no life left is dropped, or becomes a deletion of what it would replace. */
export function withoutExpired(cells: Cell[], now: number, destination: Destination): Cell[] {
  if (!destination.options.bindsTtl || !cells.some(({ timing }) => hasExpired(timing, now))) {
    return cells;
  }
  return cells.flatMap((cell) => (hasExpired(cell.timing, now) ? expire(cell, destination) : cell));
}

function expire(cell: Cell, destination: Destination): Cell[] {
  const { slot, value } = cell;
  const { expired } = destination.options;
  const timing = { ...cell.timing, expiresAt: undefined };
  if (value === null && slot.operation === 'mark') {
    return expired === 'clearRowToo' ? [{ slot: destination.slot('deleteRow'), value, timing }] : [];
  }
  if (value === null || slot.operation === 'remove') {
    return [{ slot, value, timing }];
  }
  if (expired === 'drop') {
    return [];
  }
  if (slot.operation === 'overwrite' || slot.operation === 'setField') {
    return [{ slot, value: null, timing }];
  }
  const { type } = slot.column!;
  // An appended list element would have been a new cell, so it replaces nothing.
  if (!isCollection(type) || type.kind === 'list') {
    return [];
  }
  return [{ slot: destination.slot('remove', slot.column), value: sliceOf(keysOf(type, bufferOf(value))), timing }];
}
