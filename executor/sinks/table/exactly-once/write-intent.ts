import { createHash } from 'node:crypto';
import { deflateSync, inflateSync } from 'node:zlib';
import type { OpenSplit, Position, WriteIntent } from '../../../../api/shard.js';
import { textKey } from '../../../cassandra/raw-page.js';
import { WRITE_OUTCOMES } from '../../../mapping/mutation.js';
import type { Mutation, WriteOutcome } from '../../../mapping/mutation.js';
import type { MappedPage } from '../../../mapping/page-mapper.js';
import type { TargetTable } from '../../../mapping/target-table.js';
import type { Source } from '../../../pipeline/source.js';
import { shortened } from '../../../util/text.js';

const DOUBTFUL_BIT = 0x80;

function positionAfter({ page, partition }: Pick<MappedPage, 'page' | 'partition'>): Position | undefined {
  return page.next && { pagingState: page.next.toString('base64'), partition };
}

export function intentOf(
  open: OpenSplit,
  mapped: MappedPage,
  source: Source,
  targetTable: TargetTable,
  timestamp: string,
): WriteIntent {
  const { page, mutations } = mapped;
  return {
    split: open.split,
    start: open.position,
    end: positionAfter(mapped),
    rows: page.rowCount,
    firstKey: shortened(source.identify(page, 0)),
    lastKey: shortened(source.identify(page, page.rowCount - 1)),
    digest: digestOfWrites(mutations, targetTable),
    timestamp,
  };
}

/** Of the rows written and what is added to them. Other cells, TTLs and writetimes may safely change between two reads. */
export function digestOfWrites(mutations: Mutation[], targetTable: TargetTable): string {
  const hash = createHash('sha256');
  for (const { key, cells } of mutations) {
    const added = cells
      .filter(targetTable.isDelta)
      .map(({ columnOperation, value }) => `${columnOperation.column!.name}=${textKey([value!])}`);
    hash.update(`${textKey(key)}|${added.join()};`);
  }
  return hash.digest('hex').slice(0, 32);
}

/** A rejection is not kept: the server will give its reason again. */
export function packOutcomes(mutations: Mutation[], unsent: WriteOutcome = 'pending'): string {
  return pack(
    mutations.map(
      ({ outcome, doubtful }) =>
        WRITE_OUTCOMES.indexOf(outcome === 'rejected' || outcome === 'pending' ? unsent : outcome) |
        (doubtful ? DOUBTFUL_BIT : 0),
    ),
  );
}

export function packOutcomesBeforeSending(mutations: Mutation[]): string {
  return packOutcomes(mutations, 'unknown');
}

export function packSubset(mutations: Mutation[], chosen: Set<Mutation>): string {
  return pack(mutations.map((mutation) => Number(chosen.has(mutation))));
}

export function unpackSubset(mutations: Mutation[], packed: string): Mutation[] {
  const bytes = unpack(packed);
  return mutations.filter((_, index) => bytes[index] === 1);
}

function pack(bytes: number[]): string {
  return deflateSync(Buffer.from(bytes)).toString('base64');
}

function unpack(packed: string): Buffer {
  return inflateSync(Buffer.from(packed, 'base64'));
}

/** With no record, the executor died while the intent was open, and any of its writes may have been sent. */
export function restoreOutcomes(mutations: Mutation[], packed: string | undefined): void {
  const bytes = packed === undefined ? undefined : unpack(packed);
  mutations.forEach((mutation, index) => {
    const byte = bytes?.[index];
    if (mutation.outcome !== 'rejected') {
      mutation.outcome = byte === undefined ? 'unknown' : WRITE_OUTCOMES[byte & ~DOUBTFUL_BIT]!;
      mutation.doubtful = ((byte ?? 0) & DOUBTFUL_BIT) !== 0;
    }
  });
}

export function describeIntent({ firstKey, lastKey }: WriteIntent, source: Source): string {
  return firstKey === lastKey ? `${source.name} at (${firstKey})` : `${source.name} from (${firstKey}) to (${lastKey})`;
}
