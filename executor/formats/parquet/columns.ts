import type { SchemaElement } from 'hyparquet-writer';
import type { CqlType } from '../../values/index.js';
import { isBytes, isScalar, isText } from '../../values/scalars/index.js';
import type { ScalarType } from '../../values/scalars/index.js';

/** How a cell becomes a PLAIN value. */
type Storing = 'integer' | 'date' | 'reversed' | 'fixed' | 'bytes' | 'text' | 'rendered';

/** A column of the file: one scalar, perhaps within collections and structs. */
export interface Leaf {
  element: SchemaElement;
  path: string[];
  /** The levels of a value that is present. */
  definition: number;
  repetition: number;
}

/** A type, or a part of one, and where it lies in the file. */
export interface Shape {
  type: CqlType;
  /** The level of a value that is not null. */
  definition: number;
  /** Of a collection: the level of its elements after the first. */
  repetition: number;
  /** Its leaves are those from the first up to the end. */
  firstLeaf: number;
  endLeaf: number;
  children: Shape[];
  /** Set for a scalar. */
  storing: Storing | undefined;
  /** The length of its cells, if that is fixed. */
  width: number;
}

type Stored = [Omit<SchemaElement, 'name'>, Storing, width: number];
type Place = Omit<Leaf, 'element'>;

const UUID: Stored = [{ type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } }, 'fixed', 16];

/** The others are strings, or for bytes plain binary. A decimal has a scale for each value, and Parquet's one for the whole column. */
const NATIVE: Record<ScalarType['kind'], Stored | undefined> = {
  boolean: [{ type: 'BOOLEAN' }, 'fixed', 1],
  tinyint: [{ type: 'INT32', converted_type: 'INT_8' }, 'integer', 1],
  smallint: [{ type: 'INT32', converted_type: 'INT_16' }, 'integer', 2],
  int: [{ type: 'INT32' }, 'reversed', 4],
  bigint: [{ type: 'INT64' }, 'reversed', 8],
  counter: [{ type: 'INT64' }, 'reversed', 8],
  float: [{ type: 'FLOAT' }, 'reversed', 4],
  double: [{ type: 'DOUBLE' }, 'reversed', 8],
  date: [{ type: 'INT32', converted_type: 'DATE' }, 'date', 4],
  time: [{ type: 'INT64', logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: 'NANOS' } }, 'reversed', 8],
  timestamp: [
    {
      type: 'INT64',
      converted_type: 'TIMESTAMP_MILLIS',
      logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
    },
    'reversed',
    8,
  ],
  uuid: UUID,
  timeuuid: UUID,
  ascii: undefined,
  blob: undefined,
  custom: undefined,
  decimal: undefined,
  duration: undefined,
  inet: undefined,
  text: undefined,
  varint: undefined,
};

/** Spark 3 refuses a file with Parquet's UUID or TIME anywhere in it, so for Spark these are strings. */
const UNKNOWN_TO_SPARK: ScalarType['kind'][] = ['uuid', 'timeuuid', 'time'];

/** How fields of CQL types are stored. */
export class FileLayout {
  /** Depth first. */
  readonly schema: SchemaElement[];
  readonly leaves: Leaf[] = [];
  /** One for each field. */
  readonly shapes: Shape[];

  constructor(
    fields: { name: string; type: CqlType }[],
    private readonly forSpark: boolean,
  ) {
    this.schema = [{ name: 'schema', num_children: fields.length }];
    this.shapes = fields.map(({ name, type }) => this.add(name, type, { path: [], definition: 0, repetition: 0 }));
  }

  private add(name: string, type: CqlType, parent: Place, isRequired = false): Shape {
    const { schema, leaves } = this;
    const head = { name, repetition_type: isRequired ? 'REQUIRED' : 'OPTIONAL' } as const;
    const definition = parent.definition + Number(!isRequired);
    const place = { path: [...parent.path, name], definition, repetition: parent.repetition };
    const repetition = parent.repetition + 1;
    const firstLeaf = leaves.length;
    const shapeOf = (children: Shape[], storing?: Storing, width = 0): Shape => ({
      type,
      definition,
      repetition,
      firstLeaf,
      endLeaf: leaves.length,
      children,
      storing,
      width,
    });
    const repeated = (kind: 'MAP' | 'LIST', group: string, children: number): Place => {
      schema.push(
        { ...head, converted_type: kind, num_children: 1 },
        { name: group, repetition_type: 'REPEATED', num_children: children },
      );
      return { path: [...place.path, group], definition: definition + 1, repetition };
    };
    if (isScalar(type)) {
      const [stored, storing, width] = storedAs(type, this.forSpark);
      const element = { ...head, ...stored };
      schema.push(element);
      leaves.push({ ...place, element });
      return shapeOf([], storing, width);
    }
    if (type.kind === 'tuple' || type.kind === 'udt') {
      const fields =
        type.kind === 'udt'
          ? type.fields
          : type.elements.map((inner, index) => ({ name: `_${index + 1}`, type: inner }));
      schema.push({ ...head, num_children: fields.length });
      return shapeOf(fields.map((field) => this.add(field.name, field.type, place)));
    }
    if (type.kind === 'map') {
      const entry = repeated('MAP', 'key_value', 2);
      return shapeOf([this.add('key', type.key, entry, true), this.add('value', type.value, entry)]);
    }
    return shapeOf([this.add('element', type.element, repeated('LIST', 'list', 1))]);
  }
}

function storedAs(type: ScalarType, forSpark: boolean): Stored {
  const native = NATIVE[type.kind];
  if (native && !(forSpark && UNKNOWN_TO_SPARK.includes(type.kind))) {
    return native;
  }
  if (isBytes(type)) {
    return [{ type: 'BYTE_ARRAY' }, 'bytes', 0];
  }
  return [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, isText(type) ? 'text' : 'rendered', 0];
}
