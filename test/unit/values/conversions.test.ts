import { conversionFor, parseText, renderLiteral } from '../../../executor/values/index.js';
import { hex, refusal, typeOf } from './support.js';

function convert(from: string, to: string, cell: Buffer): Buffer {
  const conversion = conversionFor(typeOf(from), typeOf(to));
  if (conversion.kind !== 'convert') {
    throw new Error(`the conversion is ${conversion.kind}`);
  }
  return conversion.convert(cell);
}

const TIMEUUID = '50554d6e-29bb-11e5-b345-feff819cdc9f';
const RANDOM_UUID = '50554d6e-29bb-41e5-b345-feff819cdc9f';

test.each([
  ['ascii', 'text'],
  ['counter', 'bigint'],
  ['bigint', 'counter'],
  ['timestamp', 'bigint'],
  ['bigint', 'timestamp'],
  ['timeuuid', 'uuid'],
  ['set<int>', 'list<int>'],
  ['list<timeuuid>', 'frozen<list<uuid>>'],
  ['map<ascii, timeuuid>', 'map<text, uuid>'],
  ['tuple<ascii, int>', 'tuple<text, int>'],
  ['vector<timestamp, 2>', 'vector<bigint, 2>'],
  ['address', 'frozen<other.address_copy>'],
  ["'a.B'", 'blob'],
])('%s passes unchanged as %s', (from, to) => {
  expect(conversionFor(typeOf(from), typeOf(to))).toEqual({ kind: 'same' });
});

test.each([
  ['int', '-2147483648', 'bigint', '-2147483648'],
  ['bigint', '-128', 'tinyint', '-128'],
  ['varint', '9223372036854775807', 'bigint', '9223372036854775807'],
  ['bigint', '1152921504606846976', 'double', '1.152921504606847E18'],
  ['double', '1152921504606846976', 'bigint', '1152921504606846976'],
  ['double', '0.5', 'float', '0.5'],
  ['double', 'NaN', 'float', 'NaN'],
  ['float', '0.1', 'double', '0.10000000149011612'],
  ['float', '0.1', 'decimal', '0.1'],
  ['decimal', '19.990', 'double', '19.99'],
  ['decimal', '12.00', 'int', '12'],
  ['decimal', '1E+3', 'smallint', '1000'],
  ['int', '7', 'decimal', '7'],
  ['int', '7', 'counter', '7'],
  ['boolean', 'true', 'int', '1'],
  ['tinyint', '0', 'boolean', 'false'],
  ['timestamp', '1969-12-31', 'date', "'1969-12-31'"],
  ['date', '2024-02-29', 'timestamp', "'2024-02-29T00:00:00.000Z'"],
  ['timeuuid', TIMEUUID, 'timestamp', "'2015-07-14T00:00:18.805Z'"],
  ['uuid', TIMEUUID, 'timeuuid', TIMEUUID],
  ['int', '', 'bigint', 'blobAsBigint(0x)'],
  ['int', '', 'text', "''"],
  ['decimal', '1.10', 'text', "'1.10'"],
  ['blob', '0xCAFE', 'ascii', "'0xcafe'"],
  ['timestamp', '9223372036854775807', 'text', "'+292278994-08-17T07:12:55.807Z'"],
  ['timestamp', '-9223372036854775808', 'text', "'-292275055-05-16T16:47:04.192Z'"],
  ['set<text>', "{'b', 'a'}", 'text', "'[a, b]'"],
  ['map<text, tuple<int, text>>', "{'k': (1, null)}", 'text', "'{k: (1, null)}'"],
  ['address', "{city: 'Oslo', number: 1}", 'text', "'{city: Oslo, street: null, number: 1}'"],
  ['text', '007', 'int', '7'],
  ['text', '2024-02-29 12:00+01:00', 'timestamp', "'2024-02-29T11:00:00.000Z'"],
  ['text', '::1', 'inet', "'0:0:0:0:0:0:0:1'"],
  ['text', RANDOM_UUID.toUpperCase(), 'uuid', RANDOM_UUID],
  ['text', 'TRUE', 'boolean', 'true'],
  ['text', '90m', 'duration', '1h30m'],
  ['list<int>', '[3, -1, 3]', 'set<int>', '{-1, 3}'],
  ['set<int>', '{9, 10}', 'set<text>', "{'10', '9'}"],
  ['set<text>', "{'1', '01'}", 'set<int>', '{1}'],
  ['map<text, int>', "{'a': 1}", 'list<tuple<text, bigint>>', "[('a', 1)]"],
  ['list<tuple<int, int>>', '[(2, 0), (1, 5)]', 'map<int, text>', "{1: '5', 2: '0'}"],
  ['map<text, int>', "{'a': 1}", 'list<entry>', '[{value: 1, "key": \'a\'}]'],
  ['list<entry>', "[{key: 'a', value: 1}]", 'map<text, int>', "{'a': 1}"],
  ['map<text, text>', "{'City': 'Oslo', 'number': '4'}", 'address', "{city: 'Oslo', street: null, number: 4}"],
  ['address', "{city: 'Oslo', number: 4}", 'postal', '{"Number": 4, country: null, "CITY": \'Oslo\', street: null}'],
  ['town', "{city: 'Oslo'}", 'address', "{city: 'Oslo', street: null, number: null}"],
  ['list<int>', '[1, 2]', 'tuple<text, bigint>', "('1', 2)"],
  ['list<int>', '[1, 2]', 'vector<float, 2>', '[1.0, 2.0]'],
  ['vector<text, 2>', "['a', '']", 'list<text>', "['a', '']"],
  ['tuple<int, text>', "(1, '2')", 'list<int>', '[1, 2]'],
  ['tuple<int, int>', '(null, 2)', 'tuple<text, text>', "(null, '2')"],
])('%s %s becomes %s %s', (from, given, to, expected) => {
  expect(renderLiteral(typeOf(to), convert(from, to, parseText(typeOf(from), given)))).toBe(expected);
});

test.each([
  ['int', 'ffffff85', 'bigint', 'ffffffffffffff85'],
  ['int', '00000080', 'varint', '0080'],
  ['int', 'ffffff80', 'varint', '80'],
  ['bigint', 'ffe0000000000001', 'varint', 'e0000000000001'],
  ['varint', 'e0000000000001', 'bigint', 'ffe0000000000001'],
  ['tuple<int>', '', 'tuple<bigint>', ''],
  ['address', '', 'postal', ''],
])('the bytes of %s 0x%s become those of %s 0x%s', (from, given, to, expected) => {
  expect(convert(from, to, hex(given)).toString('hex')).toBe(expected);
});

test.each([
  ['int', '128', 'tinyint', /outside the range of tinyint \(-128 to 127\)/],
  ['varint', '9223372036854775808', 'bigint', /outside the range/],
  ['double', '9223372036854775808', 'bigint', /outside the range/],
  ['bigint', '9007199254740993', 'double', /without rounding/],
  ['int', '16777217', 'float', /without rounding/],
  ['double', '0.1', 'float', /without rounding/],
  ['decimal', '0.12345678901234567890', 'double', /without rounding/],
  ['decimal', '1E+400', 'double', /outside the range/],
  ['decimal', '1E-400', 'double', /outside the range/],
  ['decimal', '1E+2000000000', 'varint', /exponent/],
  ['decimal', '1E-2000000000', 'int', /not whole/],
  ['decimal', '1.5', 'int', /not whole/],
  ['double', '1.5', 'bigint', /not whole/],
  ['double', 'NaN', 'int', /not finite/],
  ['double', 'Infinity', 'decimal', /not finite/],
  ['int', '2', 'boolean', /only 0 and 1/],
  ['int', '', 'smallint', /zero-length/],
  ['timestamp', '2024-02-29T00:00:00.001Z', 'date', /midnight UTC/],
  ['timestamp', '+9000000-01-01', 'date', /outside the range of date/],
  ['uuid', RANDOM_UUID, 'timeuuid', /version 1/],
  ['text', 'größe', 'ascii', /outside ASCII/],
  ['text', '', 'int', /not a number/],
  ['text', ' 12', 'int', /not a number/],
  ['text', '0x10', 'int', /not a number/],
  ['text', '1,234', 'double', /not a number/],
  ['text', '16777217', 'float', /without rounding/],
  ['text', '2023-02-29', 'date', /no such day/],
  ['text', '20240229', 'date', /yyyy-mm-dd/],
  ['text', '24:00:00', 'time', /no such time/],
  ['text', '2024-02-29T00:00:00.0001Z', 'timestamp', /finer than a millisecond/],
  ['text', '2024-02-29 00:00 PST', 'timestamp', /not a timestamp/],
  ['text', 'localhost', 'inet', /not an IP address/],
  ['text', '0xabc', 'blob', /even number/],
  ['text', '5s1h', 'duration', /large to small/],
  ['text', '2147483648d', 'duration', /days do not fit/],
  ['text', 'yes', 'boolean', /true or false/],
  ['map<text, int>', "{'1': 1, '01': 2}", 'map<int, int>', /two keys/],
  ['list<tuple<int, int>>', '[(1, null)]', 'map<int, int>', /cannot hold a null/],
  ['list<int>', '[1, 2, 3]', 'tuple<int, int>', /exactly 2 elements/],
  ['list<float>', '[1]', 'vector<float, 2>', /exactly 2 elements/],
  ['list<int>', "['']", 'vector<int, 1>', /zero-length/],
  ['map<text, text>', "{'planet': 'x'}", 'address', /matches no single field of address/],
  ['map<text, text>', "{'city': 'x', 'CITY': 'y'}", 'address', /same field/],
  ['map<text, text>', "{'number': 'x'}", 'address', /^field number: the text is not a number/],
  ['map<text, inet>', "{'number': '::1'}", 'address', /^field number: inet does not convert to int/],
])('%s "%s" does not fit %s', (from, given, to, cause) => {
  const cell = parseText(typeOf(from), given);
  expect(() => convert(from, to, cell)).toThrow(refusal(cause));
});

test.each(['int', 'float', 'uuid', 'date', 'time', 'timestamp', 'inet', 'blob', 'duration', 'boolean', 'ascii'])(
  'a refusal by %s does not repeat the value',
  (to) => {
    expect(() => convert('text', to, Buffer.from('hünter2'))).toThrow(refusal(/^(?!.*nter2)/));
  },
);

test.each([
  ['uuid', 'int', /^uuid does not convert to int$/],
  ['uuid', 'timestamp', /does not convert/],
  ['int', 'timestamp', /does not convert/],
  ['double', 'boolean', /does not convert/],
  ['list<uuid>', 'set<int>', /uuid does not convert to int/],
  ['text', 'list<text>', /only text from a file/],
  ['int', 'list<int>', /does not convert/],
  ['address', 'town', /the field street matches no single field/],
  ['address', 'odd_address', /in the field number, int does not convert to uuid/],
  ['twins', 'single', /two fields match the same field/],
  ['single', 'twins', /matches no single field/],
  ['map<int, int>', 'address', /keys of text/],
  ['map<text, uuid>', 'point', /fit none/],
  ['map<int, int>', 'list<int>', /a pair must be/],
  ['tuple<int, int>', 'tuple<int>', /2 elements and the other 1/],
  ['vector<float, 2>', 'vector<float, 3>', /2 elements and the other 3/],
  ['set<int>', 'tuple<int, int>', /no positions/],
  ["'a.B'", "'a.C'", /does not convert/],
])('%s can never become %s', (from, to, reason) => {
  expect(conversionFor(typeOf(from), typeOf(to))).toEqual({
    kind: 'impossible',
    reason: expect.stringMatching(reason),
  });
});

test('a list of TTLs with a null in it becomes text, and no list', () => {
  const cell = hex('00000002 ffffffff 00000004 00000064');
  expect(String(convert('list<int>', 'text', cell))).toBe('[null, 100]');
  expect(() => convert('list<int>', 'list<bigint>', cell)).toThrow(refusal(/cannot hold a null/));
});
