import { encodeInline, formatType, inferType, renderLiteral } from '../../../executor/values/index.js';
import { refusal, typeOf } from './support.js';

test.each([
  ['text', 'no', "'no'"],
  ['int', 30, '30'],
  ['int', true, '1'],
  ['boolean', false, 'false'],
  ['bigint', '9007199254740993', '9007199254740993'],
  ['decimal', '1.10', '1.10'],
  ['decimal', 5, '5'],
  ['float', 0.1, '0.1'],
  ['double', 0.1, '0.1'],
  ['timestamp', 1000, "'1970-01-01T00:00:01.000Z'"],
  ['blob', '0xff', '0xff'],
  ['set<int>', [2, 1, 2], '{1, 2}'],
  ['vector<float, 2>', [0.1, 2], '[0.1, 2.0]'],
  ['tuple<text, int>', ['cat', null], "('cat', null)"],
  ['map<int, text>', { 10: 'a', 9: 'b' }, "{9: 'b', 10: 'a'}"],
  ['map<boolean, int>', { true: 1 }, '{true: 1}'],
  ['map<text, int>', { '007': 1, '1.10': 2 }, "{'007': 1, '1.10': 2}"],
  ['map<text, int>', [['8', 1], { key: 'true', value: 2 }], "{'8': 1, 'true': 2}"],
  [
    'person',
    { firstName: 'Ann', home: { city: 'Oslo' } },
    "{first_name: 'Ann', home: {city: 'Oslo', street: null, number: null}, tags: null}",
  ],
])('for %s, %j is %s', (name, value, literal) => {
  expect(renderLiteral(typeOf(name), encodeInline(typeOf(name), value))).toBe(literal);
});

test.each([
  ['text', false, /as a boolean.*quote it/],
  ['text', 8, /as a number.*quote it/],
  ['list<text>', ['a', 1.1], /quote it/],
  ['decimal', 1.1, /quote it/],
  ['bigint', 2 ** 53, /quote it/],
  ['double', 1e20, /quote it/],
  ['blob', 255, /quote it/],
  ['time', 45_000, /quote it/],
  ['date', 20_240_229, /quote it/],
  ['inet', 1.2, /quote it/],
  ['map<text, int>', { false: 1 }, /list of \[key, value\] pairs/],
  ['map<text, int>', { 8: 1 }, /list of \[key, value\] pairs/],
  ['map<decimal, int>', { 1.1: 1 }, /list of \[key, value\] pairs/],
  ['map<double, int>', { '1e+06': 1 }, /list of \[key, value\] pairs/],
  ['map<bigint, int>', { '9007199254740992': 1 }, /list of \[key, value\] pairs/],
  ['point', { x: 1, true: 2 }, /name of a field.*quote it/],
  ['address', { street: 5 }, /^field street: .*quote it/],
  ['address', { planet: 'x' }, /fields: city, street, number/],
  ['int', 1.5, /not whole/],
  ['int', '', /not a number/],
  ['float', 3.141592653589793, /without rounding/],
  ['text', { a: 'b' }, /an object does not convert to text/],
  ['list<int>', '[1]', /a string does not convert to list<int>/],
  ['list<int>', [1, null], /cannot hold a null/],
  ['tuple<int, int>', [1], /exactly 2/],
  ['map<int, int>', [[1, 2, 3]], /pairs/],
])('for %s, %j is refused', (name, value, cause) => {
  expect(() => encodeInline(typeOf(name), value)).toThrow(refusal(cause));
});

test.each([
  [['cat', null], 'text'],
  [[true], 'boolean'],
  [[30, 40], 'int'],
  [[1, 2 ** 31], 'bigint'],
  [[1, 1n], 'bigint'],
  [[2n ** 63n], 'varint'],
  [[1, 1.5], 'double'],
  [[new Date(0)], 'timestamp'],
  [[Buffer.of(1)], 'blob'],
  [[[], [[1]]], 'list<frozen<list<int>>>'],
  [[new Set(['a'])], 'set<text>'],
  [[{ a: 1 }, { b: 2.5 }], 'map<text, double>'],
  [[new Map([[1, ['a']]])], 'map<int, frozen<list<text>>>'],
])('the values %p are of type %s', (values, name) => {
  expect(formatType(inferType(values))).toBe(name);
});

test('values that do not tell, or disagree, have no type', () => {
  const loop = [];
  loop.push(loop, loop);
  const cases = [
    [],
    [null],
    [[]],
    [{}],
    [1, 'a'],
    [1n, 0.5],
    [[1], { a: 1 }],
    [{ a: 1, b: 'x' }],
    [[1], Buffer.of(1)],
    [loop],
  ];
  expect(cases.map((values) => inferType(values))).toEqual(cases.map(() => undefined));
});
