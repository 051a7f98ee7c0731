import driver from 'cassandra-driver';
import {
  EMPTY,
  fieldsOf,
  fromJavaScript,
  parseText,
  renderLiteral,
  toJavaScript,
} from '../../../executor/values/index.js';
import { hex, refusal, typeOf } from './support.js';

class Place {
  _city = 'Oslo';
  #number = 4;

  getCity() {
    return this._city.toUpperCase();
  }

  get number() {
    return this.#number;
  }
}

test.each([
  ['int', '-1', -1],
  ['int', '', EMPTY],
  ['bigint', '1', 1n],
  ['counter', '1', 1n],
  ['varint', '1', 1n],
  ['decimal', '1.10', '1.10'],
  ['float', '0.1', Math.fround(0.1)],
  ['blob', '0x01', Buffer.of(1)],
  ['timestamp', '8640000000000000', new Date(8.64e15)],
  ['timestamp', '8640000000000001', 8_640_000_000_000_001n],
  ['date', '2024-02-29', '2024-02-29'],
  ['time', '01:02:03', '01:02:03.000000000'],
  ['set<int>', '{1}', new Set([1])],
  ['set<double>', '{-0.0, 0}', [-0, 0]],
  ['map<bigint, text>', "{1: 'a'}", new Map([[1n, 'a']])],
  ['tuple<int, text>', '(1, null)', [1, null]],
  ['person', "{first_name: 'Ann'}", { firstName: 'Ann', home: null, tags: null }],
  ['twins', '{a_b: 1, ab: 2}', { a_b: 1, ab: 2 }],
])('%s %s reaches a plugin as %p', (name, text, expected) => {
  expect(toJavaScript(typeOf(name), parseText(typeOf(name), text), 'camelCase')).toEqual(expected);
});

test('a plugin that changes a blob leaves the page alone', () => {
  const cell = hex('01');
  (toJavaScript(typeOf('blob'), cell, 'asIs') as Buffer).fill(0);
  expect(cell).toEqual(hex('01'));
});

test.each([
  ['bigint', 5, '5'],
  ['int', 5n, '5'],
  ['int', '5', '5'],
  ['decimal', 19.99, '19.99'],
  ['float', 0.1, '0.1'],
  ['double', 1e300, '1.0E300'],
  ['timestamp', 0, "'1970-01-01T00:00:00.000Z'"],
  ['date', new Date(86_400_000), "'1970-01-02'"],
  ['bigint', new Date(5), '5'],
  ['blob', Uint8Array.of(1), '0x01'],
  ['bigint', driver.types.Long.fromString('9007199254740993'), '9007199254740993'],
  ['text', 5, "'5'"],
  ['text', new Date(0), "'1970-01-01T00:00:00.000Z'"],
  ['text', { a: new Set([1n, null]), b: Buffer.of(1) }, "'{a: [1, null], b: 0x01}'"],
  ['list<int>', new Set([2, 1]), '[2, 1]'],
  ['vector<float, 1>', Float32Array.of(0.1), '[0.1]'],
  ['list<tuple<text, int>>', new Map([['a', 1]]), "[('a', 1)]"],
  ['map<text, int>', { 8: 1 }, "{'8': 1}"],
  ['address', new Map([['city', 'Oslo']]), "{city: 'Oslo', street: null, number: null}"],
  ['address', new Place(), "{city: 'OSLO', street: null, number: 4}"],
])('for %s, a plugin may return %p', (name, value, literal) => {
  expect(renderLiteral(typeOf(name), fromJavaScript(typeOf(name), value))).toBe(literal);
});

const loop = {};
Object.assign(loop, { loop });

test.each([
  ['bigint', 2 ** 53, /give a bigint/],
  ['int', 0.5, /not whole/],
  ['int', NaN, /not finite/],
  ['float', 1 / 3, /without rounding/],
  ['timestamp', 0.5, /a number does not convert to timestamp/],
  ['timestamp', new Date(NaN), /Date is invalid/],
  ['date', new Date(1), /midnight UTC/],
  ['uuid', {}, /an object does not convert to uuid/],
  ['smallint', EMPTY, /zero-length/],
  ['text', '\ud83d', /surrogate/],
  ['text', loop, /holds itself/],
  ['text', () => 1, /a function does not convert/],
  ['text', Promise.resolve('x'), /a Promise does not convert/],
  ['list<int>', Buffer.of(1), /a Buffer does not convert/],
  ['address', ['Oslo'], /a list does not convert to address/],
])('for %s, %p is refused', (name, value, cause) => {
  expect(() => fromJavaScript(typeOf(name), value)).toThrow(refusal(cause));
});

test('the fields of an object are its properties and getters, inherited ones too', () => {
  class Shop extends Place {
    isOpen = () => true;
    name = 'Corner';

    getURL() {
      return 'none';
    }

    getPrice(item) {
      return item.price;
    }

    issue() {
      throw new Error('not a getter');
    }
  }
  expect([...fieldsOf(new Shop())]).toEqual([
    ['city', 'OSLO'],
    ['name', 'Corner'],
    ['open', true],
    ['URL', 'none'],
    ['number', 4],
  ]);
});

test('a getter hides a private property, and no other that is merely alike', () => {
  const row = { user_id: 1, _userId: 0, getUserId: () => 2 };
  expect(Object.fromEntries(fieldsOf(row))).toEqual({ user_id: 1, userId: 2 });
});
