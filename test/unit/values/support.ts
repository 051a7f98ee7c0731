import { parseType, type CqlType } from '../../../executor/values/index.js';

const UDTS: Record<string, Record<string, string>> = {
  address: { city: 'text', street: 'text', number: 'int' },
  address_copy: { city: 'text', street: 'text', number: 'int' },
  postal: { Number: 'bigint', country: 'text', CITY: 'text', street: 'text' },
  town: { city: 'text' },
  odd_address: { city: 'text', street: 'text', number: 'uuid' },
  person: { first_name: 'text', home: 'frozen<address>', tags: 'list<text>' },
  point: { x: 'int', y: 'int' },
  twins: { a_b: 'int', ab: 'int' },
  single: { AB: 'int' },
  entry: { value: 'bigint', key: 'text' },
};

export function typeOf(text: string): CqlType {
  return parseType(text, (name, keyspace = 'test') => {
    const fields = Object.entries(UDTS[name] ?? {}).map(([field, type]) => ({ name: field, type: typeOf(type) }));
    return fields.length > 0 ? { kind: 'udt', keyspace, name, fields } : undefined;
  });
}

export function hex(digits: string): Buffer {
  return Buffer.from(digits.replaceAll(' ', ''), 'hex');
}

/** For `toThrow`: a ValueError with this cause. */
export function refusal(cause: RegExp) {
  return expect.objectContaining({ name: 'ValueError', message: expect.stringMatching(cause) });
}
