import duckdb from '@duckdb/node-bindings';
import type { Slice } from '../cassandra/cells.js';
import { InvalidJobError } from '../errors.js';
import { ValueError } from '../values/index.js';
import { outputOf } from './outputs.js';
import type { CellAt, Output } from './outputs.js';

export type Cells = (Slice | null)[];

export interface ResultColumn {
  name: string;
  /** What a bad row's reason calls it. */
  label: string;
  output: Output;
}

/** A row of a result. One with a value that CQL cannot hold has only the cells before it. */
export interface ResultRow {
  cells: Cells;
  error: ValueError | undefined;
}

export function columnsOfResult(result: duckdb.Result, path: string): ResultColumn[] {
  return Array.from({ length: duckdb.column_count(result) }, (_, index) => {
    const name = duckdb.column_name(result, index);
    return { name, label: `field ${name}`, output: outputOf(duckdb.column_logical_type(result, index), path) };
  });
}

export function refuseRepeatedNames(names: string[], path: string): void {
  const lowered = names.map((name) => name.toLowerCase());
  const repeated = names.find((_, index) => lowered.indexOf(lowered[index]!) < index);
  if (repeated !== undefined) {
    throw new InvalidJobError(path, `the result has two columns "${repeated}". Rename one with AS.`);
  }
}

export function rowsOfResult(result: duckdb.Result, columns: ResultColumn[]): ResultRow[] {
  const rows: ResultRow[] = [];
  const chunks = duckdb.result_chunk_count(result);
  for (let position = 0; position < chunks; position++) {
    const chunk = duckdb.result_get_chunk(result, position);
    const size = duckdb.data_chunk_get_size(chunk);
    const readers = columns.map(({ output }, index) => output.open(duckdb.data_chunk_get_vector(chunk, index), size));
    for (let index = 0; index < size; index++) {
      rows.push(rowAt(index, readers, columns));
    }
    // The collector does not see how much memory a chunk holds, and would be in no hurry to free it.
    duckdb.data_chunk_reset(chunk);
  }
  return rows;
}

/** The text in the first cell of a result. */
export function textOfResult(result: duckdb.Result): string {
  const { buffer, start, end } = rowsOfResult(result, columnsOfResult(result, ''))[0]!.cells[0]!;
  return buffer.toString('utf8', start, end);
}

function rowAt(index: number, readers: CellAt[], columns: ResultColumn[]): ResultRow {
  const cells: Cells = [];
  try {
    for (const read of readers) {
      cells.push(read(index));
    }
    return { cells, error: undefined };
  } catch (error) {
    if (!(error instanceof ValueError)) {
      throw error;
    }
    return { cells, error: new ValueError(`${columns[cells.length]!.label}: ${error.message}`) };
  }
}
