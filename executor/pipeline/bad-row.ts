import { TOO_MANY_BAD_ROWS } from '../../api/run/outcome.js';
import { JobError } from '../util/errors.js';
import { shortened } from '../util/text.js';
import { ValueError } from '../values/index.js';
import type { Page } from './page.js';
import type { Excerpt, Source } from './source.js';

export interface BadRow {
  source: string;
  /** Its key or position. */
  row: string;
  reason: string;
  values(): Record<string, string>;
  excerpt(): Excerpt;
}

export interface BadRowStore {
  /** Set if rows replace themselves only when they are kept again from the same first one on. */
  readonly needsCheckpoint?: boolean;
  /** The rows are of one split, in their order. */
  keep(job: string, run: string, rows: BadRow[]): Promise<void>;
}

export function badRowOf(source: Source, page: Page, index: number, reason: string): BadRow {
  const values = (): Record<string, string> => source.render(page, index);
  const excerpt = (): Excerpt => ownExcerpt(source, page, index) ?? jsonExcerpt(values());
  return { source: source.name, row: source.identify(page, index), reason, values, excerpt };
}

export function jsonExcerpt(values: Record<string, string>): Excerpt {
  return { extension: 'jsonl', record: Buffer.from(`${JSON.stringify(values)}\n`) };
}

function ownExcerpt(source: Source, page: Page, index: number): Excerpt | undefined {
  try {
    return source.excerpt?.(page, index);
  } catch (error) {
    if (error instanceof ValueError) {
      return undefined;
    }
    throw error;
  }
}

export function tooManyBadRows({ source, row, reason }: BadRow): JobError {
  const isInFile = /, (line|row) \d+(, byte \d+)?$/.test(row);
  const where = isInFile || row.startsWith(source) ? row : `The row of ${source} with ${shortened(row)}`;
  // A run cannot resume once its files have changed.
  const advice = isInFile
    ? 'To go on from here, leave the file as it is and raise spec.badRows.limit, which sets such rows aside. A corrected file needs a new run (in a cluster a new spec.runId, and for cassjob run a new state file), which loads every row again.'
    : 'Fix the row, or raise spec.badRows.limit to set such rows aside.';
  return new JobError(TOO_MANY_BAD_ROWS, `${where} is bad: ${shortened(reason, 600)}. ${advice}`);
}

/** For a job's status, where a key alone does not say which of several tables it is from. */
export function nameInStatus({ source, row }: Pick<BadRow, 'source' | 'row'>, tables: number): string {
  return shortened(tables > 1 ? `${source}: ${row}` : row);
}
