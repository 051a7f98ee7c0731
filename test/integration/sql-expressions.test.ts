import { existsSync, readFileSync } from 'node:fs';
import { useCassandra } from '../support/cassandra.js';
import { jobsOn, pluginOf, scratchPath } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const ids = (count: number) => Array.from({ length: count }, (_, id) => id);
const byId = async (cql: string) => (await db.cql(cql)).sort((left, right) => left.id - right.id);
const asJson = async (table: string) =>
  (await db.cql(`SELECT JSON * FROM ${table}`)).map((row) => row['[json]'] as string).sort();
const computed = (expressions: Record<string, string>) => [
  { name: 'id' },
  ...Object.entries(expressions).map(([name, expr]) => ({ name, expr })),
];

async function insertAll(cql: string, rows: unknown[][]) {
  for (let start = 0; start < rows.length; start += 50) {
    const batch = rows.slice(start, start + 50).map((params) => ({ query: cql, params }));
    await db.client.batch(batch, { prepare: true, logged: false });
  }
}

beforeAll(async () => {
  await db.cql('CREATE TABLE numbers (p int, id int, word text, unused blob, PRIMARY KEY (p, id))');
  await db.cql('CREATE TABLE out (id int PRIMARY KEY, n int, word text, u uuid, at timestamp, l list<int>)');
  const rows = ids(5000).map((id) => [id, id % 1000 === 8 ? `secret-${id}` : String(id)]);
  await insertAll('INSERT INTO numbers (p, id, word) VALUES (0, ?, ?)', rows);
});

const clearOut = () => db.cql(`DELETE FROM out WHERE id IN (${ids(10).join()})`);

test('a filter picks rows, expressions compute columns, and a row on which one fails is bad without its value being told', async () => {
  const { code, status, stdout, stderr } = await jobs.run(
    {
      source: { table: 'numbers' },
      filter: 'id % 2 = 0 -- a comment',
      target: { table: 'doubled', create: {}, columns: computed({ loud: "word.upper() || '!'", n: 'word::INT * 2' }) },
      badRows: { limit: 5 },
    },
    { args: ['--verbose'] },
  );
  expect([code, status.rows]).toMatchObject([3, { read: 5000, filtered: 2500, written: 2495, bad: 5 }]);
  expect(await byId('SELECT * FROM doubled')).toEqual(
    ids(5000)
      .filter((id) => id % 2 === 0 && id % 1000 !== 8)
      .map((id) => ({ id, loud: `${id}!`, n: id * 2 })),
  );
  expect(status.firstBadRows[0].message).toContain('spec.target.columns[2].expr fails on it (Conversion Error)');
  expect(stdout + stderr).not.toContain('secret');
});

test('plan shows the steps, the types, only the columns that are named, and why a row is bad', async () => {
  const { stdout } = await jobs.plan({
    source: { table: 'numbers', where: 'p = 0 AND id >= 7' },
    filter: 'id > 0',
    target: { table: 'out', columns: computed({ n: 'word::BIGINT + 1' }) },
  });
  expect(stdout).toContain('filter: id > 0');
  expect(stdout).toMatch(/n +int +overwrite +← word::BIGINT \+ 1 +converted from bigint/);
  expect(stdout).toContain('SELECT "p", "id", "word" FROM');
  expect(stdout).toContain('id = 7: n = 8');
  expect(stdout).toContain("Could not convert string 'secret-8'");
});

describe('values', () => {
  const types = {
    a: 'ascii',
    bi: 'bigint',
    bl: 'blob',
    bo: 'boolean',
    da: 'date',
    de: 'decimal',
    db: 'double',
    du: 'duration',
    f: 'float',
    ip: 'inet',
    i: 'int',
    si: 'smallint',
    tx: 'text',
    ti: 'time',
    ts: 'timestamp',
    tu: 'timeuuid',
    tn: 'tinyint',
    u: 'uuid',
    vi: 'varint',
    l: 'list<text>',
    s: 'set<int>',
    m: 'map<text, frozen<list<int>>>',
    tp: 'tuple<int, text>',
    ad: 'address',
    ve: 'vector<float, 2>',
    la: 'list<frozen<address>>',
  };
  const names = Object.keys(types);
  const insert = (values: object) => db.cql('INSERT INTO typed JSON ?', [JSON.stringify(values)]);

  beforeAll(async () => {
    const definition = `(id int PRIMARY KEY, ${names.map((name) => `${name} ${types[name]}`).join()})`;
    await db.cql('CREATE TYPE address (city text, zip int)');
    await db.cql(`CREATE TABLE typed ${definition}`);
    await db.cql(`CREATE TABLE typed_copy ${definition}`);
    await insert({ id: 0 });
    await insert({
      id: 1,
      a: 'abc',
      bi: '-9223372036854775808',
      bl: '0x00ff00ff00ff00ff00ff00ff00ff',
      bo: true,
      da: '2024-02-29',
      de: '-19.99',
      db: 0.1,
      du: '-1y2d3h4us',
      f: 1.5,
      ip: '::1',
      i: -2147483648,
      si: -32768,
      tx: 'Grüße, \0 and more than twelve bytes 🙂',
      ti: '23:59:59.999999',
      ts: '2024-02-29 23:30:00.123Z',
      tu: '50554d6e-29bb-11e5-b345-feff819cdc9f',
      tn: -128,
      u: 'f47ac10b-58cc-4372-a567-0e02b2c3d479',
      vi: '-170141183460469231731687303715884105728',
      l: ['b', 'a', 'b'],
      s: [3, -1],
      m: { k: [1, 2], e: [] },
      tp: [1, null],
      ad: { city: 'Oslo', zip: 150 },
      ve: [1, 2],
      la: [{ city: null, zip: 1 }],
    });
    await insert({
      id: 2,
      tx: '',
      bl: '0x',
      bo: false,
      de: '99999999999999999999999999.000000000001',
      ts: '1969-12-31 23:59:59.999Z',
      da: '1500-01-01',
      l: ids(5000).map((id) => `element number ${id}`),
      la: ids(3000).map((id) => ({ city: id % 2 ? 'x' : null, zip: id })),
    });
  });

  test('every type goes through SQL and comes back as it was', async () => {
    const columns = computed(Object.fromEntries(names.map((name) => [name, `CASE WHEN id >= 0 THEN ${name} END`])));
    await jobs.succeed({ source: { table: 'typed' }, target: { table: 'typed_copy', columns } });
    expect(await asJson('typed_copy')).toEqual(await asJson('typed'));
  });

  test('collections, UDTs and tuples are lists, maps and structs, and time is UTC wherever the job runs', async () => {
    const columns = computed({
      words: "concat_ws(' ', l[1], len(s), m['k'][2], tp._1, ad.city, la[1].zip, u, da, ti, du, ip, bi, vi)",
      lambda: 'list_transform(s, lambda x: x * 2)',
      made: "{'city': ad.city, 'at': MAP {2: 'b', 1: 'a'}}",
      cost: 'de * 3',
      cents: 'de::DECIMAL(10, 3)',
      day: 'ts::DATE',
      same: "ts = '2024-03-01 01:30:00.123+02:00'",
      born: 'timeuuid_time(tu)',
    });
    await jobs.succeed(
      { source: { table: 'typed', where: 'id = 1' }, target: { table: 'derived', create: {}, columns } },
      { env: { TZ: 'Asia/Tokyo' } },
    );
    const [{ born }] = await db.cql('SELECT toTimestamp(tu) AS born FROM typed WHERE id = 1');
    const [row] = await db.cql('SELECT * FROM derived');
    expect({ ...row, cost: String(row.cost), cents: String(row.cents), day: String(row.day) }).toEqual({
      id: 1,
      words:
        'b 2 2 1 Oslo 1 f47ac10b-58cc-4372-a567-0e02b2c3d479 2024-02-29 23:59:59.999999 -1 year -2 days -03:00:00.000004 ' +
        '0:0:0:0:0:0:0:1 -9223372036854775808 -170141183460469231731687303715884105728',
      lambda: [-2, 6],
      made: { city: 'Oslo', at: { 1: 'a', 2: 'b' } },
      cost: '-59.97',
      cents: '-19.990',
      day: '2024-02-29',
      same: true,
      born,
    });
  });

  test('a value that SQL or CQL cannot hold exactly is a bad row, unless no expression names it', async () => {
    await insert({ id: 10, de: '0.0000000000001' });
    await insert({ id: 11, vi: '170141183460469231731687303715884105728' });
    await insert({ id: 12, ti: '00:00:00.000000001' });
    await insert({ id: 13, ts: '9223372036854775807' });
    await insert({ id: 14, du: '1ns' });
    await db.cql('INSERT INTO typed (id, i) VALUES (15, blobAsInt(0x))');
    await insert({ id: 16, si: 1 });
    await insert({ id: 17, si: 0, bi: '1' });
    await db.cql('UPDATE typed SET db = blobAsDouble(0x) WHERE id = 17');
    const columns = computed({ tx: 'concat(de, vi, ti, ts, du, i)', ts: 'make_timestamp(si::BIGINT)' });
    const { status } = await jobs.run({
      source: { table: 'typed', where: `id IN (${ids(8).map((id) => id + 10)})` },
      target: { table: 'typed_copy', columns: [...columns, { name: 'db' }] },
      badRows: { limit: 7 },
    });
    expect(status.rows).toMatchObject({ written: 1, bad: 7 });
    expect(Object.fromEntries(status.firstBadRows.map(({ row, message }) => [row.match(/\d+$/)[0], message]))).toEqual({
      10: expect.stringContaining('field de: SQL cannot hold a decimal'),
      11: expect.stringContaining('128 bits'),
      12: expect.stringContaining('fraction of a microsecond'),
      13: expect.stringContaining('290,000 years'),
      14: expect.stringContaining('field du: SQL cannot hold a fraction'),
      15: expect.stringContaining('zero-length'),
      16: expect.stringContaining('spec.target.columns[2].expr: a timestamp has only milliseconds'),
    });
    expect(await db.cql('SELECT id, doubleAsBlob(db) AS db FROM typed_copy WHERE id IN (10, 16, 17)')).toEqual([
      { id: 17, db: Buffer.alloc(0) },
    ]);
  });
});

test('ttl and writetime can be read and computed, and "NULL" clears a column of any type', async () => {
  await db.cql("INSERT INTO numbers (p, id, word) VALUES (1, 1, 'é') USING TTL 5000 AND TIMESTAMP 1700000000000000");
  await db.cql('INSERT INTO out (id, u) VALUES (1, uuid()) USING TIMESTAMP 1');
  await jobs.succeed({
    source: { table: 'numbers', where: 'p = 1' },
    filter: "word = 'é' AND TTL( word ) IS NOT NULL",
    target: {
      table: 'out',
      columns: computed({
        n: "CASE ttl(word) > 0 WHEN false THEN 0 WHEN true THEN length('ttl(word)') END",
        u: 'NULL',
      }),
      nulls: 'delete',
      ttl: { expr: 'ttl("word") + 100000' },
      writetime: { expr: 'writetime(word) + id' },
    },
  });
  await db.cql('DELETE FROM numbers WHERE p = 1');
  const [row] = await db.cql('SELECT n, u, ttl(n) AS life, writetime(n) AS at FROM out WHERE id = 1');
  expect([row.n, row.u, String(row.at)]).toEqual([9, null, '1700000000000001']);
  expect(row.life).toBeGreaterThan(104_000);
  expect(row.life).toBeLessThanOrEqual(105_000);
});

test('now() is the start of the run, also after a resume', async () => {
  const state = scratchPath('state.json');
  const spec = {
    source: { table: 'numbers', where: 'p = 0 AND id < 20', pageRows: 4 },
    target: {
      table: 'clock',
      create: {},
      columns: computed({ n: 'word::INT', at: 'now()', also: 'current_timestamp' }),
    },
  };
  expect((await jobs.run(spec, { args: ['--state', state] })).status.rows.written).toBe(8);
  await jobs.run({ ...spec, badRows: { limit: 1 } }, { args: ['--state', state] });
  const startedAt = Math.floor(Number(/"startedAt": ?"(\d+)"/.exec(readFileSync(state, 'utf8'))[1]) / 1000);
  const rows = await db.cql('SELECT at, also FROM clock');
  expect(rows).toEqual(ids(19).map(() => ({ at: new Date(startedAt), also: new Date(startedAt) })));
});

test("SQL works on inline rows, before a plugin, and on the plugin's output", async () => {
  await clearOut();
  const { plugin, documents } = pluginOf('export default (row) => [{ ...row, twice: row.id * 2 }]');
  await jobs.succeed(
    {
      source: { rows: [{ id: 2, tags: [1, 2] }, { id: 3, tags: [5] }, { id: 4 }] },
      filter: 'len(tags) > 1 OR tags IS NULL',
      transform: { plugin },
      target: { table: 'out', columns: computed({ n: 'twice::INT + coalesce(list_sum(tags), 0)', u: 'uuid()' }) },
    },
    { documents },
  );
  expect(await byId('SELECT id, n, u FROM out')).toEqual([
    { id: 2, n: 7, u: expect.anything() },
    { id: 4, n: 8, u: expect.anything() },
  ]);
});

describe('in place', () => {
  beforeAll(async () => {
    await db.cql('CREATE TABLE own (p int, id int, s int STATIC, v int, w int, PRIMARY KEY (p, id))');
    await insertAll(
      'INSERT INTO own (p, id, v) VALUES (?, ?, ?) USING TTL 9000',
      ids(6).map((id) => [id % 3, id, id]),
    );
  });
  const source = { table: 'own' };
  const key = [{ name: 'p' }, { name: 'id' }];

  test('an expression changes the rows that a filter picks, and they keep their TTL', async () => {
    const columns = [...key, { name: 'v', expr: 'v + 10' }, { name: 'w', expr: 'v' }];
    await jobs.succeed({ source, filter: 'v >= 4', target: { table: 'own', columns } });
    const rows = await byId('SELECT id, v, w, ttl(w) AS life FROM own');
    expect(rows.map(({ v, w }) => [v, w])).toEqual([
      [0, null],
      [1, null],
      [2, null],
      [3, null],
      [14, 4],
      [15, 5],
    ]);
    expect(rows[5].life).toBeGreaterThan(8000);
  });

  test('a filter chooses the rows to delete, or by its partition key the partitions', async () => {
    await jobs.succeed({ source, filter: 'v = 14', action: 'delete', target: { table: 'own' } });
    await jobs.succeed({ source, filter: 'p * 2 = 4', action: 'delete', target: { table: 'own', columns: [key[0]] } });
    expect((await byId('SELECT id FROM own')).map(({ id }) => id)).toEqual([0, 1, 3]);
  });

  test.each([
    [
      'a prefix delete by something finer',
      { action: 'delete', filter: 'v = 1' },
      { columns: [key[0]] },
      'chooses its rows by "v"',
    ],
    ['a computed key', {}, { columns: [key[0], { name: 'id', expr: 'id + 1' }] }, 'cannot change'],
    [
      'feedback that it cannot mark',
      {},
      { columns: [...key, { name: 'v', expr: 'v + 1' }], writetime: { value: 5 } },
      'both changed and read',
    ],
    ['a static from a row', {}, { columns: [key[0], { name: 's', expr: 'v + 1' }] }, 'differs from row to row'],
    [
      'a filter on a static that it changes',
      { filter: 's IS NULL' },
      { columns: [...key, { name: 's', value: 1 }, { name: 'v', value: 1 }] },
      'later rows of its partition would be missed',
    ],
  ])('it refuses %s', async (_what, more, target, message) => {
    expect(await jobs.refuse({ source, ...more, target: { table: 'own', ...target } })).toContain(message);
  });
});

test.each([
  [{ filter: 'wrod = 1' }, /spec.filter: Binder Error: Referenced column "wrod" not found.* Did you mean "word"/],
  [{ filter: 'word = "seven"' }, /spec.filter: .*"seven" not found.* If it is text, put it in single quotes/],
  [{ columns: computed({ n: '1', word: 'word + true' }) }, /columns\[2\].expr: Binder Error: No function matches/],
  [
    { columns: [{ name: 'id', expr: '(random() * 9)::INT' }] },
    /columns\[0\].expr: random\(\) would give another value/,
  ],
  [{ columns: computed({ u: 'id + 1' }) }, /columns\[1\]: "id \+ 1" is int, and column "u" takes uuid/],
])('it refuses %j at plan time', async ({ filter, columns = computed({}) }: { filter?; columns? }, message) => {
  expect(await jobs.refuse({ source: { table: 'numbers' }, filter, target: { table: 'out', columns } })).toMatch(
    message,
  );
});

test('a filter cannot smuggle in a statement that writes a file', async () => {
  const file = scratchPath('leak.csv');
  const filter = `true); COPY (SELECT 1) TO '${file}'; SELECT (1`;
  expect(await jobs.refuse({ source: { table: 'numbers' }, filter, action: 'count' })).toContain(
    'spec.filter: Parser Error',
  );
  expect(existsSync(file)).toBe(false);
});
