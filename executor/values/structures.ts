import { types } from 'node:util';
import {
  buildFields,
  buildMap,
  buildSequence,
  buildUdt,
  checkTupleLength,
  fieldFor,
  inField,
  type MapType,
  type Part,
} from './compose.js';
import { ValueError } from './errors.js';
import { describe, elementsOf, fieldsOf, isRecord } from './objects.js';
import { isScalar, type ScalarType } from './scalars/index.js';
import { formatType } from './type-text.js';
import type { CqlType, UdtField, UdtType } from './types.js';

/** What differs between values from a manifest and values from a plugin. */
export interface Dialect {
  scalar: (type: ScalarType, value: unknown) => Buffer;
  /** Sees each key of an object before it becomes a key of the map or names a field of the UDT. */
  checkKey?: (type: MapType | UdtType, key: string) => void;
}

export function mismatch(type: CqlType, value: unknown, expected: string): ValueError {
  return new ValueError(`${describe(value)} does not convert to ${formatType(type)}; give ${expected}`);
}

/** Encodes arrays and objects by the type's structure, and leaves scalars to the dialect. */
export function encodeStructure(type: CqlType, value: unknown, dialect: Dialect): Buffer {
  if (isScalar(type)) {
    return dialect.scalar(type, value);
  }
  if (type.kind === 'udt') {
    return encodeUdt(type, value, dialect);
  }
  if (type.kind === 'map') {
    const pairs = entriesFor(type, value, dialect).map(([key, entryValue]) => [
      encodePart(type.key, key, dialect) ?? null,
      encodePart(type.value, entryValue, dialect) ?? null,
    ]);
    return buildMap(type, pairs);
  }
  const elements = types.isMap(value) ? [...value] : elementsOf(value);
  if (!elements || Buffer.isBuffer(value)) {
    throw mismatch(type, value, 'a list');
  }
  if (type.kind === 'tuple') {
    checkTupleLength(type, elements.length);
    return buildFields(type.elements.map((element, index) => encodePart(element, elements[index], dialect)));
  }
  const parts = elements.map((element) => encodePart(type.element, element, dialect) ?? null);
  return buildSequence(type, parts);
}

function encodePart(type: CqlType, value: unknown, dialect: Dialect): Part {
  return value === null || value === undefined ? value : encodeStructure(type, value, dialect);
}

function encodeUdt(type: UdtType, value: unknown, dialect: Dialect): Buffer {
  if (!isRecord(value)) {
    throw mismatch(type, value, 'an object');
  }
  const given = Array.from(fieldsOf(value), ([name, fieldValue]): [UdtField, Part] => {
    dialect.checkKey?.(type, name);
    const field = fieldFor(type, name);
    return [field, inField(field, () => encodePart(field.type, fieldValue, dialect))];
  });
  return buildUdt(type, given);
}

function entriesFor(type: MapType, value: unknown, dialect: Dialect): unknown[][] {
  if (types.isMap(value)) {
    return [...value];
  }
  if (isRecord(value)) {
    const fields = fieldsOf(value);
    fields.forEach((_value, key) => dialect.checkKey?.(type, key));
    return [...fields];
  }
  const pairs = elementsOf(value);
  if (!pairs) {
    throw mismatch(type, value, 'an object, or a list of [key, value] pairs');
  }
  return pairs.map(asPair);
}

function asPair(pair: unknown): unknown[] {
  if (Array.isArray(pair) && pair.length === 2) {
    return pair;
  }
  const fields = isRecord(pair) ? fieldsOf(pair) : undefined;
  if (fields?.size === 2 && fields.has('key') && fields.has('value')) {
    return [fields.get('key'), fields.get('value')];
  }
  throw new ValueError('a list converts to a map only if it holds pairs; write each as [key, value] or {key, value}');
}
