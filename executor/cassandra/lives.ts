import type { Slice } from './cells.js';

/** What TTL() and WRITETIME() say of one cell. */
export interface Life {
  /** Seconds left; 0 is for ever. */
  ttl: number;
  writetime: bigint;
}

/** Undefined when there is no such cell. */
export function readLife(ttl: Slice | null | undefined, writetime: Slice | null | undefined): Life | undefined {
  if (!writetime) {
    return undefined;
  }
  return {
    ttl: ttl ? ttl.buffer.readInt32BE(ttl.start) : 0,
    writetime: writetime.buffer.readBigInt64BE(writetime.start),
  };
}

/** For a non-frozen collection or UDT, which gives lists. Those of a UDT have a null for each field that it lacks. */
export function readElementLives(
  ttls: Slice | null | undefined,
  writetimes: Slice | null | undefined,
): (Life | undefined)[] {
  const ttlCells = elementsOf(ttls);
  return elementsOf(writetimes).map((writetime, index) => readLife(ttlCells[index], writetime));
}

export function elementsOf(list: Slice | null | undefined): (Slice | null)[] {
  const elements: (Slice | null)[] = [];
  for (let offset = (list?.start ?? 0) + 4; list && offset < list.end;) {
    const length = list.buffer.readInt32BE(offset);
    const start = offset + 4;
    offset = start + Math.max(length, 0);
    elements.push(length < 0 ? null : { buffer: list.buffer, start, end: offset });
  }
  return elements;
}

export function sameLife(left: Life | undefined, right: Life | undefined): boolean {
  return left?.ttl === right?.ttl && left?.writetime === right?.writetime;
}

/** The longest life and the newest timestamp of the two. */
export function spanOf(left: Life | undefined, right: Life | undefined): Life | undefined {
  if (!left || !right || sameLife(left, right)) {
    return left ?? right;
  }
  return {
    ttl: left.ttl === 0 || right.ttl === 0 ? 0 : Math.max(left.ttl, right.ttl),
    writetime: left.writetime > right.writetime ? left.writetime : right.writetime,
  };
}

/** Undefined for a cell that lives for ever. */
export function expiryOf(ttl: number, since: number): number | undefined {
  return ttl > 0 ? since + ttl * 1000 : undefined;
}
