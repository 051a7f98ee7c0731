import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type { OpenSplit, Position, Window } from '../../api/shard.js';
import { textKey } from '../cassandra/cells.js';
import { shortened } from '../cassandra/table.js';
import type { MappedPage } from '../mapping/page-mapper.js';
import type { Source } from '../sources/source.js';
import type { Destination } from '../targets/destination.js';
import { FATES } from '../targets/mutation.js';
import type { Fate, Mutation } from '../targets/mutation.js';

const DOUBTFUL_BIT = 0x80;

export function positionAfter({ page, partition }: Pick<MappedPage, 'page' | 'partition'>): Position | undefined {
  return page.next && { pagingState: page.next.toString('base64'), partition };
}

export function pagingStateOf({ pagingState }: Position): Buffer | undefined {
  return pagingState === undefined ? undefined : Buffer.from(pagingState, 'base64');
}

export function windowOf(
  open: OpenSplit,
  mapped: MappedPage,
  source: Source,
  destination: Destination,
  timestamp: string,
): Window {
  const { page, mutations } = mapped;
  return {
    split: open.split,
    start: open.position,
    end: positionAfter(mapped),
    rows: page.rowCount,
    firstKey: shortened(source.identify(page, 0)),
    lastKey: shortened(source.identify(page, page.rowCount - 1)),
    digest: digestOfWrites(mutations, destination),
    timestamp,
  };
}

/** Of the rows written and what is added to them. Other cells, and lives, may change between two reads and do no harm. */
export function digestOfWrites(mutations: Mutation[], destination: Destination): string {
  const hash = createHash('sha256');
  for (const { key, cells } of mutations) {
    const added = cells
      .filter(destination.isDelta)
      .map(({ slot, value }) => `${slot.column!.name}=${textKey([value!])}`);
    hash.update(`${textKey(key)}|${added.join()};`);
  }
  return hash.digest('hex').slice(0, 32);
}

/** A rejection is not kept: the server will give its reason again. */
export function packFates(mutations: Mutation[], unsent: Fate = 'pending'): string {
  return pack(
    mutations.map(
      ({ fate, doubtful }) =>
        FATES.indexOf(fate === 'rejected' || fate === 'pending' ? unsent : fate) | (doubtful ? DOUBTFUL_BIT : 0),
    ),
  );
}

export function packFatesBeforeSending(mutations: Mutation[]): string {
  return packFates(mutations, 'unknown');
}

export function packChoice(mutations: Mutation[], chosen: Set<Mutation>): string {
  return pack(mutations.map((mutation) => Number(chosen.has(mutation))));
}

export function unpackChoice(mutations: Mutation[], packed: string): Mutation[] {
  const bytes = unpack(packed);
  return mutations.filter((_, index) => bytes[index] === 1);
}

function pack(bytes: number[]): string {
  return deflateSync(Buffer.from(bytes)).toString('base64');
}

function unpack(packed: string): Buffer {
  return inflateSync(Buffer.from(packed, 'base64'));
}

/** With no record, the executor died at some point of the window, and any of its writes may have been sent. */
export function restoreFates(mutations: Mutation[], packed: string | undefined): void {
  const bytes = packed === undefined ? undefined : unpack(packed);
  mutations.forEach((mutation, index) => {
    const byte = bytes?.[index];
    if (mutation.fate !== 'rejected') {
      mutation.fate = byte === undefined ? 'unknown' : FATES[byte & ~DOUBTFUL_BIT]!;
      mutation.doubtful = ((byte ?? 0) & DOUBTFUL_BIT) !== 0;
    }
  });
}

export function describeWindow({ firstKey, lastKey }: Window, source: Source): string {
  return firstKey === lastKey ? `${source.name} at (${firstKey})` : `${source.name} from (${firstKey}) to (${lastKey})`;
}
