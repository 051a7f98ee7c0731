import driver from 'cassandra-driver';
import fc from 'fast-check';
import {
  allowsEmpty,
  bindCheckFor,
  compareCells,
  conversionFor,
  formatType,
  joinCollection,
  NATIVE_TYPES,
  parseText,
  parseType,
  renderLiteral,
  renderText,
  splitCollection,
  type CqlType,
} from '../../executor/values/index.js';
import { arbitraryCell, arbitraryType, createTypeStatements, seeded, udtsIn } from '../support/arbitraries.js';
import { useCassandra } from '../support/cassandra.js';
import { typeOf } from '../unit/values/support.js';

const cassandra = useCassandra({ clientOptions: { isMetadataSyncEnabled: false } });

const scalars = NATIVE_TYPES.filter((kind) => kind !== 'counter').map((kind): CqlType => ({ kind }));
const nested = fc
  .sample(arbitraryType({ depth: 3 }), { ...seeded, numRuns: 40 })
  .filter((type) => !scalars.some(({ kind }) => kind === type.kind));
const vectors = scalars.map((element): CqlType => ({ kind: 'vector', element, dimensions: 2 }));
const converted = ['frozen<set<text>>', 'list<frozen<set<uuid>>>', 'frozen<map<text, int>>'].map(typeOf);
const MAPPED = '0:0:0:0:0:ffff:7f00:1';
const rarities = [
  ['frozen<list<int>>', "['', 1]", 'altered'],
  ['list<int>', "['', 1]", 'altered'],
  ['list<text>', "['']", 'kept'],
  ['set<int>', "{'', 1}", 'kept'],
  ['map<int, int>', "{'': ''}", 'kept'],
  ['list<frozen<list<int>>>', "[['']]", 'kept'],
  ['tuple<list<int>>', "([''])", 'kept'],
  ['list<inet>', `['${MAPPED}']`, 'altered'],
  ['map<int, frozen<set<inet>>>', `{1: {'${MAPPED}'}}`, 'altered'],
  ['list<tuple<inet>>', `[('${MAPPED}')]`, 'kept'],
  ['vector<list<inet>, 1>', `[['${MAPPED}']]`, 'kept'],
];
const types = [
  ...new Map(
    [...scalars, ...vectors, ...nested, ...converted, ...rarities.map(([name]) => typeOf(name))].map((type) => [
      formatType(type),
      type,
    ]),
  ).values(),
];

const columnOf = (type: CqlType) => `c${types.findIndex((other) => formatType(other) === formatType(type))}`;
const named = (list: CqlType[]) => list.map((type) => [formatType(type), type] as const);
const cellsOf = (type: CqlType, numRuns: number, ordinary = false) =>
  fc.sample(arbitraryCell(type, { ordinary }), { ...seeded, numRuns });
const inHex = (cells: Buffer[]) => cells.map((cell) => cell?.toString('hex'));

let lastPartition = 0;

/** The driver sends a Buffer as it is, and with its decoding switched off, gives one back as it came. */
async function execute(query: string, cells: Buffer[] = []): Promise<Buffer[]> {
  const decode = jest.spyOn(driver.Encoder.prototype, 'decode').mockImplementation((cell) => cell && Buffer.from(cell));
  try {
    const { rows = [] } = await cassandra.client.execute(query, cells);
    return rows.map((row) => row.get(0));
  } finally {
    decode.mockRestore();
  }
}

/** Writes each value, as bytes or as a CQL term, and reads `selector` of it. */
async function through(type: CqlType, values: (Buffer | string)[], selector = (column: string) => column) {
  const partition = (lastPartition += 1);
  const inserts = values.map(
    (value, index) =>
      `INSERT INTO cells (p, i, ${columnOf(type)}) VALUES (${partition}, ${index}, ${typeof value === 'string' ? value : '?'});`,
  );
  const bound = values.filter((value) => typeof value !== 'string');
  await execute(`BEGIN UNLOGGED BATCH ${inserts.join(' ')} APPLY BATCH`, bound);
  return execute(`SELECT ${selector(columnOf(type))} FROM cells WHERE p = ${partition}`);
}

beforeAll(async () => {
  for (const statement of new Set(types.flatMap((type) => createTypeStatements(type)))) {
    await cassandra.cql(statement);
  }
  const columns = types.map((type) => `${columnOf(type)} ${formatType(type)}`);
  await cassandra.cql(`CREATE TABLE cells (p int, i int, ${columns.join(', ')}, PRIMARY KEY (p, i))`);
});

test('each type is read back from the schema tables as it was written', async () => {
  const udts = udtsIn(...types);
  const findUdt = (name: string) => udts.find((udt) => udt.name === name);
  const rows = await cassandra.cql(
    `SELECT column_name, type FROM system_schema.columns WHERE keyspace_name = '${cassandra.keyspace}' AND table_name = 'cells'`,
  );
  const stored = new Map(rows.map((row) => [row.column_name, row.type]));
  expect(types.map((type) => parseType(stored.get(columnOf(type)), findUdt))).toEqual(types);
});

describe.each(named(types))('%s', (_name, type) => {
  test('the server keeps generated cells byte for byte', async () => {
    const cells = cellsOf(type, 30);
    expect(inHex(await through(type, cells))).toEqual(inHex(cells));
  });

  test('the server reads our literal as the value that it came from', async () => {
    const literals = cellsOf(type, 30).map((cell) => renderLiteral(type, cell));
    const stored = await through(type, literals);
    expect(stored.map((cell) => renderLiteral(type, cell))).toEqual(literals);
    expect(
      inHex(literals.map((literal) => parseText({ kind: 'tuple', elements: [type] }, `(${literal})`).subarray(4))),
    ).toEqual(inHex(stored));
  });
});

describe.each(named(scalars))('%s', (_name, type) => {
  test('a zero-length value is allowed just where the server allows it', async () => {
    const outcome = await through(type, [Buffer.alloc(0)]).then(inHex, (error) => error.code);
    expect(outcome).toEqual(allowsEmpty(type) ? [''] : driver.types.responseErrorCodes.invalid);
  });
});

test.each(rarities)('a bound %s %s is %s by the server, as the check foresees', async (name, literal, fate) => {
  const type = typeOf(name);
  const cell = parseText(type, literal);
  const [stored] = await through(type, [cell]).catch(() => []);
  expect(stored?.equals(cell) ? 'kept' : 'altered').toBe(fate);
  const check = expect(() => bindCheckFor(type)?.(cell));
  (fate === 'kept' ? check.not : check).toThrow(/the server would write/);
});

describe("against the server's own rendering", () => {
  const castable = scalars.filter(({ kind }) => !['blob', 'duration', 'float', 'double', 'text'].includes(kind));
  // The server's text loses the sign of a year, the length of a mapped address, NaN, and a duration of zero.
  const lossy = { timestamp: /^(-|0000)/, inet: /^0:0:0:0:0:ffff:/, float: /N|I/, double: /N|I/, duration: /^0s$/ };
  const renderable = (type: CqlType) =>
    cellsOf(type, 200, true).filter((cell) => !lossy[type.kind]?.test(renderText(type, cell)));
  const cast = (column: string) => `CAST(${column} AS text)`;

  test.each(named(castable))('%s is the same text as CAST gives', async (_name, type) => {
    const cells = renderable(type);
    const theirs = (await through(type, cells, cast)).map(String);
    expect(cells.map((cell) => renderText(type, cell))).toEqual(theirs);
  });

  test.each(named(scalars))('%s is parsed back from toJson', async (_name, type) => {
    const cells = renderable(type);
    const theirs = (await through(type, cells, (column) => `toJson(${column})`)).map(String);
    const texts = theirs.map((json) => (json.startsWith('"') ? JSON.parse(json) : json));
    expect(inHex(texts.map((text) => parseText(type, text)))).toEqual(inHex(cells));
  });

  test.each(['float', 'double'])('%s is parsed back from CAST, and everyday ones are the same text', async (name) => {
    const type = typeOf(name);
    const cells = cellsOf(type, 1000, true);
    expect(inHex((await through(type, cells, cast)).map((text) => parseText(type, String(text))))).toEqual(
      inHex(cells),
    );
    const literals = ['0', '-0.0', '1', '0.1', '0.001', '0.0001', '9999999', '1e7', '-1.5e30', 'NaN', '-Infinity'];
    const theirs = (await through(type, literals, cast)).map(String);
    expect(literals.map((literal) => renderText(type, parseText(type, literal)))).toEqual(theirs);
  });

  test.each([
    [
      'timestamp',
      ['2024-02-29+0000', '2024-02-29 23:59Z', '2024-02-29T01:02:03+0530', '1500-03-01 01:02:03.004-08:00', '-1'],
    ],
    ['date', ['2024-02-29', '0001-01-01', '2147483648']],
    ['time', ['01:02:03', '01:02:03.4', '23:59:59.999999999', '1000']],
    ['duration', ['1y2mo3w4d5h6m7s8ms9us10ns', '-90M', '3µs', 'P1Y2M3DT4H5M6S', 'PT5M', 'P2W', 'P0001-02-03T04:05:06']],
    [
      'inet',
      ['127.0.0.1', '::', '::1', '2001:DB8::8:800', '1::', '::ffff:127.0.0.1', '::ffff:7f00:1', '64:ff9b::127.0.0.1'],
    ],
    ['decimal', ['1.10', '-0.00', '1e3', '1.5E-20']],
    ['float', ['7.038531e-26', '3.4028235e38', '1.4e-45', '0.10000000149']],
  ])('%s text gives the bytes that the server makes of it', async (name, texts) => {
    const type = typeOf(name);
    const theirs = await through(
      type,
      texts.map((text) => `fromJson('"${text}"')`),
    );
    expect(inHex(texts.map((text) => parseText(type, text)))).toEqual(inHex(theirs));
  });
});

describe('the order of cells', () => {
  const keyTypes = [
    ...scalars.filter(({ kind }) => kind !== 'duration'),
    ...fc.sample(arbitraryType({ depth: 2, forKey: true }), { ...seeded, numRuns: 25 }),
  ];

  beforeAll(async () => {
    for (const statement of new Set(keyTypes.flatMap((type) => createTypeStatements(type)))) {
      await cassandra.cql(statement);
    }
    const columns = keyTypes.map((type, index) => `s${index} set<${formatType(type)}>`);
    await cassandra.cql(`CREATE TABLE sets (p int PRIMARY KEY, ${columns.join(', ')})`);
  });

  // A set that is not frozen is stored in the order of its element's type, however it was written.
  test.each(keyTypes.map((type, index) => [formatType(type), type, index] as const))(
    "is the server's for %s",
    async (_name, element, index) => {
      const set = { kind: 'set', element, frozen: false } as const;
      const cells = fc
        .sample(arbitraryCell(set), { ...seeded, numRuns: 40 })
        .flatMap((cell) => splitCollection(set, cell));
      const distinct = cells.filter(
        (cell, position, all) => all.findIndex((other) => compareCells(element, cell, other) === 0) === position,
      );
      await execute(`INSERT INTO sets (p, s${index}) VALUES (0, ?)`, [joinCollection(set, distinct)]);
      const sorted = distinct.toSorted((left, right) => compareCells(element, left, right));
      expect(inHex(await execute(`SELECT s${index} FROM sets`))).toEqual(inHex([joinCollection(set, sorted)]));
    },
  );
});

describe('conversions', () => {
  function convert(from: CqlType, to: CqlType, cell: Buffer) {
    const conversion = conversionFor(from, to);
    return conversion.kind === 'convert' ? conversion.convert(cell) : undefined;
  }

  test.each([
    ['timeuuid', 'timestamp', 'toTimestamp'],
    ['date', 'timestamp', 'toTimestamp'],
  ])('%s to %s agrees with %s', async (fromName, toName, name) => {
    const [from, to] = [typeOf(fromName), typeOf(toName)];
    const cells = cellsOf(from, 200, true);
    const theirs = await through(from, cells, (column) => `${name}(${column})`);
    expect(inHex(cells.map((cell) => convert(from, to, cell)))).toEqual(inHex(theirs));
  });

  const [early, late] = ['00000000-0000-1000-0000-000000000000', '00000000-0000-1000-8000-000000000000'];

  test.each([
    ['list<int>', '[9, 10, 9, -1]', 'frozen<set<text>>', "{'9', '10', '-1'}"],
    ['list<frozen<set<timeuuid>>>', `[{${early}, ${late}}]`, 'list<frozen<set<uuid>>>', `[{${early}, ${late}}]`],
    ['map<int, int>', '{9: 1, 10: 2}', 'frozen<map<text, int>>', "{'9': 1, '10': 2}"],
  ])('%s %s becomes the very bytes of the %s %s', async (fromName, given, toName, expected) => {
    const [from, to] = [typeOf(fromName), typeOf(toName)];
    expect(inHex([convert(from, to, parseText(from, given))])).toEqual(inHex(await through(to, [expected])));
  });
});
