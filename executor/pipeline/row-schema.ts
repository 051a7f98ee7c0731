import type { Slice } from '../cassandra/raw-page.js';
import type { Column } from '../cassandra/table.js';
import type { CollectionType, CqlType } from '../values/index.js';
import type { Row } from './page.js';

/** Gives null for a null, and undefined for a field that the row does not have at all. */
export interface Reader {
  (row: Row): Slice | null | undefined;
  /** Set if it gives this cell of the row's page as it is. */
  position?: number;
}

/** The type that a column takes. */
export interface TargetType {
  type: CqlType;
  /** Set for a remove, which takes a map for its keys. */
  keysOfMap?: CollectionType;
  /** Set for a key column, whose values are never rounded. */
  isKey?: boolean;
}

/** A field whose values are cells of a known type. */
export interface TypedField {
  kind: 'typed';
  name: string;
  type: CqlType;
  /** Set when the field is a source column as it is stored. */
  column?: Column;
  /** The source columns whose values, TTLs or writetimes it is computed from. */
  inputs: Column[];
  /** For a computed field: whether all rows of a source partition give it one value. */
  sameInPartition?: boolean;
  /** Names the function, if there is one, that gives it another value each time. */
  random?: string;
  /** Asking for a reader is what makes the source fetch the field. */
  reader(): Reader;
  /** Set for text from a file, which is parsed as its target's type. */
  readAs?: (target: TargetType) => Reader;
  /** Set for a field that goes only where it is named. */
  needsNoColumn?: boolean;
}

/** A field of `Row.record`, whose values take their type from where they go. */
export interface LooseField {
  kind: 'loose';
  name: string;
  encode: (type: CqlType, value: unknown) => Buffer;
  /** The type for a column that is created for it, if one can be inferred. */
  likelyType(): CqlType | undefined;
}

export type Field = TypedField | LooseField;

/** The fields that one lookup adds. The first is in the key of its table. */
interface Joined {
  name: string;
  fields: TypedField[];
}

/** The fields of the rows at one stage of the pipeline. */
export interface RowSchema {
  fields: Field[];
  /** They go only where they are named. */
  joined?: Joined[];
  /** The fields of `expr`, by its path. A plain NULL has none. */
  computed?: ReadonlyMap<string, TypedField>;
  /** Whether the fields are `_1`, `_2`, … and go to the listed columns in order. */
  positional?: boolean;
  /** Whether the order of the fields means anything. */
  ordered: boolean;
  /** Present when the fields are not known beforehand, and any name may be asked for. */
  open?: {
    declare(name: string): Field;
    /** From now on, a row with a field that was not declared is a bad row. */
    refuseOthers(): void;
  };
}
