import { bufferOf } from '../cassandra/cells.js';
import { InvalidJobError } from '../errors.js';
import { camelCase, toJavaScript, within } from '../values/index.js';
import type { Naming } from '../values/index.js';
import type { Field, Row, RowShape } from './source.js';

export interface RecordReader {
  names: string[];
  read: (row: Row) => Record<string, unknown>;
}

/** Reads whole rows as JavaScript objects. */
export function recordReader({ fields }: RowShape, naming: Naming, path: string): RecordReader {
  const names = fields.map(({ name }) => (naming === 'camelCase' ? camelCase(name) : name));
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) {
    throw new InvalidJobError(path, `two fields are both "${repeated}" in camelCase. Rename one in source.select.`);
  }
  const readers = fields.map((field) => valueReader(field, naming));
  return { names, read: (row) => Object.fromEntries(names.map((name, index) => [name, readers[index]!(row)])) };
}

function valueReader(field: Field, naming: Naming): (row: Row) => unknown {
  if (field.kind === 'loose') {
    return (row) => structuredClone(row.record?.get(field.name));
  }
  const read = field.reader();
  return (row) => {
    const cell = read(row);
    return cell ? within(`field ${field.name}`, () => toJavaScript(field.type, bufferOf(cell), naming)) : null;
  };
}
