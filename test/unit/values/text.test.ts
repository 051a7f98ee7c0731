import {
  camelCase,
  compareCells,
  formatType,
  joinCollection,
  joinFields,
  matchName,
  parseText,
  quoteName,
  renderLiteral,
  renderText,
  splitCollection,
  splitFields,
} from '../../../executor/values/index.js';
import { hex, refusal, typeOf } from './support.js';

describe('types', () => {
  test.each([
    [' MAP < VarChar , List<INT> > ', 'map<text, frozen<list<int>>>'],
    ['frozen<tuple<int,set<text>>>', 'tuple<int, frozen<set<text>>>'],
    ['vector<float,3>', 'vector<float, 3>'],
    ['list<"Shop".ADDRESS>', 'list<frozen<address>>'],
    ["'org.example.It''s'", "'org.example.It''s'"],
  ])('%s is %s', (text, formatted) => {
    expect(formatType(typeOf(text))).toBe(formatted);
  });

  test('a keyspace is passed on, and all inside a frozen UDT is frozen', () => {
    expect(typeOf('frozen<"Shop".person>')).toMatchObject({
      keyspace: 'Shop',
      fields: [{}, { type: { frozen: true } }, { type: { frozen: true } }],
    });
  });

  test.each(['Address', 'select', 'int', 'map', 'two words', '1st'])('a UDT named %s is quoted', (name) => {
    expect(formatType({ kind: 'udt', keyspace: 'test', name, fields: [], frozen: false })).toBe(`"${name}"`);
  });

  test.each([
    ['', /expected the name of a type/],
    ['list<int', /expected ">"/],
    ['int; DROP TABLE users', /expected nothing more at character 4/],
    ['map<int>', /map<K, V>/],
    ['tuple<>', /tuple<T, …>/],
    ['vector<float, 0>', /positive number/],
    ['"int"', /there is no type int/],
    ['"open', /closing "/],
    ['list<'.repeat(10_000), /more than 64 deep/],
  ])('bad type text %# is refused', (text, cause) => {
    expect(() => typeOf(text)).toThrow(refusal(cause));
  });
});

describe('literals', () => {
  test.each([
    ['list<text>', "[ 'it''s' , 'a, ]' ]", "['it''s', 'a, ]']"],
    ['set<int>', '[2,1]', '{1, 2}'],
    ['map<int, time>', '{1:01:02:03}', "{1: '01:02:03.000000000'}"],
    ['address', '{NUMBER: 1, "city": NULL}', '{city: null, street: null, number: 1}'],
    ['list<int>', '[]', '[]'],
  ])('%s %s is %s', (name, text, literal) => {
    expect(renderLiteral(typeOf(name), parseText(typeOf(name), text))).toBe(literal);
  });

  test.each([
    ['list<text>', '[a, b]', /single quotes at character 2/],
    ['list<int>', '[1,]', /expected a value/],
    ['list<int>', '[1] 2', /nothing more/],
    ['list<int>', '', /zero-length/],
    ['tuple<int>', '(1, 2)', /no more than 1/],
    ['map<int, int>', '{1: 1, 1: 2}', /two keys/],
  ])('%s %s is refused', (name, text, cause) => {
    expect(() => parseText(typeOf(name), text)).toThrow(refusal(cause));
  });

  test('stored text that is not UTF-8 is refused, and not mended', () => {
    expect(() => renderText(typeOf('text'), hex('c080'))).toThrow(refusal(/not valid UTF-8/));
  });
});

describe('names', () => {
  test('a quoted name cannot end early', () => {
    expect(quoteName('a" b')).toBe('"a"" b"');
  });

  test.each([
    ['userName', ['user_name', 'userName'], { kind: 'found', name: 'userName' }],
    ['userName', ['id', 'user_name'], { kind: 'found', name: 'user_name' }],
    ['column1', ['column_1'], { kind: 'found', name: 'column_1' }],
    ['userName', ['user_name', 'username'], { kind: 'ambiguous', names: ['user_name', 'username'] }],
    ['user name', ['user_name'], { kind: 'missing' }],
  ])('%s among %j is %j', (name, candidates, match) => {
    expect(matchName(name, candidates)).toEqual(match);
  });

  test('camel case joins words and keeps outer underscores', () => {
    expect(['user_name', 'column_1', 'a_b_c', '_1', 'id_', 'URL'].map(camelCase)).toEqual([
      'userName',
      'column1',
      'aBC',
      '_1',
      'id_',
      'URL',
    ]);
  });
});

describe('bytes', () => {
  const map = typeOf('map<tinyint, text>');

  test('a map splits into keys and values in turn, and joins as given', () => {
    const cell = hex('00000002 00000001 02 00000000 00000001 01 00000001 61');
    expect(splitCollection(map, cell)).toEqual(['02', '', '01', '61'].map(hex));
    expect(joinCollection(map, splitCollection(map, cell))).toEqual(cell);
  });

  test.each(['00', '7fffffff', 'ffffffff', '00000001 00000001 02 00000002 61', '00000000 00'])(
    'the broken collection 0x%s is refused',
    (digits) => {
      expect(() => splitCollection(map, hex(digits))).toThrow(refusal(/not a valid map/));
    },
  );

  test('fields that a cell lacks are null, and surplus ones are refused', () => {
    const cell = joinFields([null, hex('01')]);
    expect(cell).toEqual(hex('ffffffff 00000001 01'));
    expect(splitFields(cell, 3)).toEqual([null, hex('01'), null]);
    expect(() => splitFields(cell, 1)).toThrow(refusal(/more fields than its type/));
  });

  test('decimals compare by value, however far apart their scales are', () => {
    const decimal = typeOf('decimal');
    const compare = (left, right) =>
      Math.sign(compareCells(decimal, parseText(decimal, left), parseText(decimal, right)));
    expect([compare('1.0', '1.00'), compare('1E-2000000000', '1E+2000000000'), compare('-1', '-10')]).toEqual([
      0, -1, 1,
    ]);
  });
});
