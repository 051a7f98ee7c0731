import { bufferOf } from '../cassandra/cells.js';
import type { RowShape, RowStep } from './source.js';
import { textOrHex } from './table.js';

/** Takes rows in their text forms. They are cells' values, and for the user's own terminal alone. */
export type PrintRows = (names: string[], rows: (string | null)[][]) => void;

export function printingStep(shape: RowShape, print: PrintRows | undefined): RowStep {
  const fields = shape.fields.filter((field) => field.kind === 'typed');
  const names = fields.map(({ name }) => name);
  // Even with nobody to print for, or the plan would expect other columns to be read.
  const readers = fields.map((field) => field.reader());
  return (rows) => {
    print?.(
      names,
      rows.map((row) =>
        readers.map((read, index) => {
          const cell = read(row);
          return cell ? textOrHex(fields[index]!.type, bufferOf(cell)) : null;
        }),
      ),
    );
    return Promise.resolve(rows);
  };
}
