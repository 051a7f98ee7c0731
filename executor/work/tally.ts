import type { RowCounts } from '../../api/job.js';
import { TOO_MANY_BAD_ROWS } from '../../api/run/outcome.js';
import { shortened } from '../cassandra/table.js';
import { JobError } from '../errors.js';
import type { MappedPage } from '../mapping/page-mapper.js';
import type { Source } from '../sources/source.js';
import type { BadRow } from '../targets/bad-rows.js';
import type { Mutation } from '../targets/mutation.js';

export interface Tally {
  rows: RowCounts;
  bad: BadRow[];
}

/** Counts a page by the fates of its mutations. */
export function tally({ page, mutations, origins, filtered, bad }: MappedPage, source: Source, writes: boolean): Tally {
  const reasons = new Map([...bad].map(([index, error]) => [index, error.message]));
  const unwritten = new Set<number>();
  const notApplied = new Set<number>();
  const doubtful = new Set<number>();
  for (const mutation of mutations) {
    if (mutation.fate === 'done' && !mutation.doubtful) {
      continue;
    }
    for (const row of rowsOf(mutation)) {
      addIf(mutation.fate !== 'done', unwritten, row);
      addIf(mutation.fate === 'notApplied', notApplied, row);
      addIf(mutation.doubtful, doubtful, row);
      if (mutation.fate === 'rejected') {
        reasons.set(origins[row]!, mutation.rejection!);
      }
    }
  }
  const written = writes ? origins.length - unwritten.size : 0;
  return {
    rows: {
      read: page.rowCount,
      filtered,
      written,
      bad: reasons.size,
      notApplied: notApplied.size,
      doubtful: doubtful.size,
    },
    bad: [...reasons].map(([index, reason]) => ({
      source: source.name,
      row: source.identify(page, index),
      reason,
      values: () => source.render(page, index),
    })),
  };
}

export function rowsOf({ row, mergedRows = [] }: Mutation): number[] {
  return [row, ...mergedRows];
}

export function countRows(mutations: Mutation[]): number {
  return new Set(mutations.flatMap(rowsOf)).size;
}

export function tooManyBadRows({ source, row, reason }: BadRow): JobError {
  const where = row.startsWith(source) ? row : `The row of ${source} with ${shortened(row)}`;
  const advice = 'Mend the row, or raise spec.badRows.limit to set such rows aside.';
  return new JobError(TOO_MANY_BAD_ROWS, `${where} is bad: ${shortened(reason, 600)}. ${advice}`);
}

function addIf(condition: boolean, rows: Set<number>, row: number): void {
  if (condition) {
    rows.add(row);
  }
}
