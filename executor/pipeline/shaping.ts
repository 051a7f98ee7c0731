import { suggest } from '../../api/suggest.js';
import { InvalidJobError } from '../util/errors.js';
import { camelCase, matchName } from '../values/index.js';
import type { Naming } from '../values/index.js';

/** The shape of the rows that an export or the library returns. */
export interface Shaping {
  /** How fields are named. Default: asIs. */
  naming?: Naming;
  /** A tuple is an array of the values, in the order of the fields. Default: object. */
  shape?: 'object' | 'tuple';
  /** Makes each row a pair: `key` has these fields, and `value` the whole row, both in the chosen shape. */
  keyBy?: string[];
}

type Plain<Value> = Record<string, Value> | Value[];
export type Shaped<Value> = Plain<Value> | { key: Plain<Value>; value: Plain<Value> };

/** A field's output name, and its position in the row. */
export interface Member {
  name: string;
  index: number;
}

export interface Layout {
  isTuple: boolean;
  key: Member[] | undefined;
  value: Member[];
}

/** `path` is the field that holds the shaping. */
export function layoutOf(fields: string[], { naming, shape, keyBy }: Shaping, path: string): Layout {
  const isTuple = shape === 'tuple';
  const names = isTuple ? fields : namesFor(fields, naming, `${path}.naming`);
  const value = names.map((name, index) => ({ name, index }));
  const key = keyBy?.map((name, index) => value[positionOf(name, fields, `${path}.keyBy[${index}]`)]!);
  if (key && (key.length === 0 || new Set(key).size < key.length)) {
    throw new InvalidJobError(`${path}.keyBy`, 'must list one or more fields, each once.');
  }
  return { isTuple, key, value };
}

/** `values` are in the order of the fields. */
export function shapeRow<Value>({ isTuple, key, value }: Layout, values: readonly Value[]): Shaped<Value> {
  const pick = (members: Member[]): Plain<Value> =>
    isTuple
      ? members.map(({ index }) => values[index]!)
      : Object.fromEntries(members.map(({ name, index }) => [name, values[index]!]));
  return key ? { key: pick(key), value: pick(value) } : pick(value);
}

export function namesFor(fields: string[], naming: Naming | undefined, path: string): string[] {
  const names = naming === 'camelCase' ? fields.map(camelCase) : fields;
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) {
    throw new InvalidJobError(path, `two fields are both "${repeated}" in camelCase. Rename one in source.select.`);
  }
  return names;
}

function positionOf(name: string, fields: string[], path: string): number {
  const match = matchName(name, fields);
  if (match.kind !== 'found') {
    throw new InvalidJobError(path, `the rows have no field "${name}". ${suggest(name, fields)}`);
  }
  return fields.indexOf(match.name);
}
