import { collectionSize, sameBytes, textKey } from '../cassandra/cells.js';
import type { Slice } from '../cassandra/cells.js';
import { isMultiCell } from '../values/index.js';
import type { CqlType } from '../values/index.js';
import type { Mutation } from './mutation.js';
import type { Route } from './router.js';

export interface Batch {
  route: Route;
  mutations: Mutation[];
  partitions: number;
  bytes: number;
}

export interface BatchLimits {
  rows: number;
  bytes: number;
  /** These two hold only for a batch of several partitions, which is all that the server warns of. */
  partitions: number;
  mixedBytes: number;
}

export interface Batching {
  limits: BatchLimits;
  partitionColumns: number;
  /** Whether the mutations of a partition already lie together. */
  contiguous: boolean;
  routeOf(mutation: Mutation): Route;
}

// What the server adds to the values when it measures a batch, rounded up.
export const ROW_OVERHEAD = 44;
export const CELL_OVERHEAD = 20;
const LIST_PATH_BYTES = 16;
/** A batch counts its statements in 16 bits, and a cell makes at most one. */
export const MOST_CELLS = 60_000;

/** An upper bound on the server's own measure. */
export function bytesOf({ key, cells }: Mutation): number {
  let bytes = ROW_OVERHEAD;
  for (const { start, end } of key) {
    bytes += end - start;
  }
  for (const { slot, value } of cells) {
    const type = slot.column?.type;
    bytes += type ? CELL_OVERHEAD : 0;
    if (value && type) {
      bytes += value.end - value.start + elementOverhead(type, value);
    }
  }
  return bytes;
}

export function elementOverhead(type: CqlType, value: Slice): number {
  if (!isMultiCell(type)) {
    return 0;
  }
  const elements = type.kind === 'udt' ? type.fields.length : collectionSize(value);
  return elements * (CELL_OVERHEAD + (type.kind === 'list' ? LIST_PATH_BYTES : 0));
}

/** Batches of one partition, or of a few small partitions that have the same replicas. */
export function intoBatches(mutations: Mutation[], batching: Batching): Batch[] {
  const { limits } = batching;
  const batches: Batch[] = [];
  const filling = new Map<Route, Batch>();
  for (const partition of byPartition(mutations, batching)) {
    for (const piece of cut(partition, batching.routeOf(partition[0]!), limits)) {
      const shared = filling.get(piece.route);
      if (
        shared &&
        fitsTogether(
          shared.partitions,
          shared.mutations.length + piece.mutations.length,
          shared.bytes + piece.bytes,
          limits,
        )
      ) {
        shared.mutations.push(...piece.mutations);
        shared.partitions++;
        shared.bytes += piece.bytes;
      } else {
        batches.push(piece);
        filling.set(piece.route, piece);
      }
    }
  }
  return batches;
}

/** Whether a batch with this many partitions may take one more, which brings it to these rows and bytes. */
export function fitsTogether(partitions: number, rows: number, bytes: number, limits: BatchLimits): boolean {
  return partitions < limits.partitions && rows <= limits.rows && bytes <= Math.min(limits.bytes, limits.mixedBytes);
}

export function mostPieceBytes(limits: BatchLimits): number {
  return Math.min(limits.bytes, MOST_CELLS * CELL_OVERHEAD);
}

function cut(partition: Mutation[], route: Route, limits: BatchLimits): Batch[] {
  const pieces: Batch[] = [];
  const mostBytes = mostPieceBytes(limits);
  let piece: Batch | undefined;
  for (const mutation of partition) {
    const bytes = bytesOf(mutation);
    if (piece && piece.mutations.length < limits.rows && piece.bytes + bytes <= mostBytes) {
      piece.mutations.push(mutation);
      piece.bytes += bytes;
    } else {
      piece = { route, mutations: [mutation], partitions: 1, bytes };
      pieces.push(piece);
    }
  }
  return pieces;
}

function byPartition(mutations: Mutation[], { partitionColumns, contiguous }: Batching): Mutation[][] {
  const partitions: Mutation[][] = [];
  const byKey = new Map<string, Mutation[]>();
  let current: Mutation[] | undefined;
  for (const mutation of mutations) {
    if (current && samePartition(current[0]!, mutation, partitionColumns)) {
      current.push(mutation);
      continue;
    }
    const key = contiguous ? undefined : textKey(mutation.key, partitionColumns);
    current = key === undefined ? undefined : byKey.get(key);
    if (current) {
      current.push(mutation);
      continue;
    }
    current = [mutation];
    partitions.push(current);
    if (key !== undefined) {
      byKey.set(key, current);
    }
  }
  return partitions;
}

function samePartition(left: Mutation, right: Mutation, partitionColumns: number): boolean {
  for (let index = 0; index < partitionColumns; index++) {
    if (!sameBytes(left.key[index]!, right.key[index]!)) {
      return false;
    }
  }
  return true;
}
