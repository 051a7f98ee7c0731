import { useCassandra } from '../support/cassandra.js';
import { jobsOn } from '../support/cli.js';

const db = useCassandra();
const other = useCassandra();
const jobs = jobsOn(db);
const byId = (rows) => rows.sort((left, right) => left.id - right.id);
const row = async (id: number) => (await db.cql('SELECT name, note FROM people WHERE id = ?', [id]))[0];

beforeAll(async () => {
  await db.cql('CREATE TABLE people (id int PRIMARY KEY, name text, note text)');
  await db.cql('CREATE TABLE events (day int, id int, name text, PRIMARY KEY (day, id))');
  await db.cql(
    'CREATE MATERIALIZED VIEW by_id AS SELECT * FROM events WHERE day IS NOT NULL AND id IS NOT NULL PRIMARY KEY (id, day)',
  );
  const insert = 'INSERT INTO events (day, id, name) VALUES (?, ?, ?)';
  for (let day = 0; day < 10; day++) {
    const ids = Array.from({ length: 40 }, (_, index) => day * 40 + index);
    await Promise.all(ids.map((id) => db.cql(insert, [day, id, `n${id}`])));
  }
});

describe('inline rows', () => {
  test('no rows is a job that writes nothing, and still checks its columns', async () => {
    const { status } = await jobs.succeed({ source: { rows: [] }, target: { table: 'people' } });
    expect(status).toMatchObject({ progress: 100, rows: { read: 0, written: 0 } });
    const columns = [{ name: 'id' }, { name: 'nmae' }];
    expect(await jobs.refuse({ source: { rows: [] }, target: { table: 'people', columns } })).toContain('"nmae"');
  });

  test.each([
    ['a field with no column', [{ id: 1, nmae: 'x' }], undefined, /"nmae" has no column.*name/],
    ['a value with no column', [[1, 'a', 'b']], [{ name: 'id' }, { name: 'name' }], /_3 of the rows has no column/],
    ['a row with no key', [{ id: 1 }, { name: 'x' }], undefined, /spec.source.rows\[1\].*id/],
    ['a value that YAML may have changed', [{ id: 1 }, { id: 2, name: 1.1 }], undefined, /rows\[1\].*name.*quote it/],
  ])('%s is refused, and no row is written', async (_, rows, columns, message) => {
    expect(await jobs.refuse({ source: { rows }, target: { table: 'people', columns } })).toMatch(message);
    expect(await row(1)).toBeUndefined();
  });

  test('includeUnlisted writes the other fields too, and without it they are left out', async () => {
    const target = { table: 'people', columns: [{ name: 'id', from: 'number' }] };
    const rows = (number: number) => [{ number, name: 'a', note: 'b' }];
    await jobs.succeed({ source: { rows: rows(10) }, target: { ...target, includeUnlisted: true } });
    await jobs.succeed({ source: { rows: rows(11) }, target });
    expect([await row(10), await row(11)]).toEqual([
      { name: 'a', note: 'b' },
      { name: null, note: null },
    ]);
  });

  test('ifNotExists keeps what is there, lets the first of two rows win, and takes a TTL', async () => {
    await db.cql("INSERT INTO people (id, name) VALUES (20, 'old')");
    const rows = [20, 21, 21, 22].map((id, index) => ({ id, name: `new${index}`, life: 1000 * (index + 1) }));
    const { status } = await jobs.succeed({
      source: { rows },
      target: { table: 'people', ifNotExists: true, ttl: { from: 'life' } },
    });
    expect(status.rows).toMatchObject({ read: 4, written: 2, notApplied: 2 });
    const found = await db.cql('SELECT name, ttl(name) AS life FROM people WHERE id IN (20, 21, 22)');
    expect(found.map(({ name, life }) => [name, Math.ceil(life / 1000)])).toEqual([
      ['old', 0],
      ['new1', 2],
      ['new3', 4],
    ]);
  });
});

describe('tables', () => {
  test('count needs no target, and honours where', async () => {
    const count = async (source: object) => (await jobs.succeed({ action: 'count', source })).status;
    expect(await count({ table: 'events' })).toMatchObject({ message: 'Counted 400 rows.', rows: { written: 0 } });
    expect((await count({ table: 'events', where: 'day IN (1, 2) AND id < 90' })).rows.read).toBe(50);
  });

  test('a sample of a view is a share of its rows', async () => {
    const target = { keyspace: other.keyspace, table: 'sampled', create: {} };
    const { status } = await jobs.succeed({ source: { table: 'by_id', sample: '25%' }, target });
    const rows = await other.cql('SELECT * FROM sampled');
    expect(rows).toHaveLength(status.rows.read);
    // Six standard deviations either way, since the ring differs from server to server.
    expect(Math.abs(rows.length - 100)).toBeLessThan(52);
    expect(rows).toEqual(rows.map(({ id }) => ({ id, day: Math.floor(id / 40), name: `n${id}` })));
  });

  test('a view is no target, and no source for its own table', async () => {
    expect(await jobs.refuse({ source: { table: 'events' }, target: { table: 'by_id' } })).toContain('its base table');
    expect(await jobs.refuse({ source: { table: 'by_id' }, target: { table: 'events' } })).toContain('its own writes');
  });

  test('a mapping that drops a key column gets a warning, and a dry run changes nothing', async () => {
    const dryRun = (from: string[]) =>
      jobs.succeed({
        dryRun: true,
        source: { table: 'events', where: from[1] },
        target: { table: 'people', columns: [{ name: 'id', from: from[0] }, { name: 'name' }] },
      });
    const before = await db.cql('SELECT * FROM people');
    const { status } = await dryRun(['day']);
    expect(status.warnings).toEqual([{ reason: 'KeyDropped', message: expect.stringContaining('leaves out "id"') }]);
    expect(status.rows).toMatchObject({ read: 400, written: 0 });
    expect((await dryRun(['id', 'day = 1'])).warnings).toEqual([]);
    expect(await db.cql('SELECT * FROM people')).toEqual(before);
  });

  test('quoted, mixed-case and reserved names work on both sides', async () => {
    await db.cql('CREATE TYPE "Order" ("from" text, "To" int)');
    await db.cql(
      'CREATE TABLE "Select" ("Key" int, "order" int, "a ""b""" text, "v" text, "V" frozen<"Order">, "set" list<int>, PRIMARY KEY ("Key", "order"))',
    );
    await db.cql(
      `INSERT INTO "Select" ("Key", "order", "a ""b""", "v", "V", "set") VALUES (1, 2, 'q', 'low', {"from": 'x', "To": 3}, [4]) USING TIMESTAMP 5`,
    );
    await jobs.succeed({
      source: { table: 'select', select: ['*', 'writetime("a ""b""") as "Written At"'], where: '"order" = 2' },
      target: {
        keyspace: other.keyspace,
        table: 'Table',
        columns: [{ name: 'where; --', from: 'set', modifier: 'append' }],
        includeUnlisted: true,
        create: {},
      },
    });
    const [found] = await other.cql('SELECT * FROM "Table"');
    expect({ ...found, 'Written At': Number(found['Written At']) }).toEqual({
      Key: 1,
      order: 2,
      'a "b"': 'q',
      v: 'low',
      V: { from: 'x', To: 3 },
      'where; --': [4],
      'Written At': 5,
    });
  });

  test('values are converted, and one that does not fit is a bad row that names its column', async () => {
    await db.cql(
      'CREATE TABLE wide (id int PRIMARY KEY, big bigint, ratio double, day text, at timestamp, tags list<int>, flag boolean)',
    );
    await db.cql(
      'CREATE TABLE narrow (id text PRIMARY KEY, big int, ratio int, day date, at bigint, tags set<text>, flag tinyint)',
    );
    const values = ["1, 7, 2.0, '2024-02-29'", '2, 4294967303, 1, null', '3, 1, 2.5625, null', "4, 1, 1, 'someday'"];
    for (const given of values) {
      await db.cql(
        `INSERT INTO wide (id, big, ratio, day, at, tags, flag) VALUES (${given}, 86400000, [2, 1, 2], true)`,
      );
    }
    const { code, status, stdout, stderr } = await jobs.run(
      { source: { table: 'wide' }, target: { table: 'narrow' }, badRows: { limit: 3 } },
      { env: { TZ: 'Pacific/Kiritimati' } },
    );
    expect([code, status.rows.written, status.rows.bad]).toEqual([3, 1, 3]);
    expect(status.firstBadRows.map((bad) => `${bad.row}: ${bad.message}`).sort()).toEqual([
      expect.stringMatching(/id = 2: .*big.*(range|fit)/),
      expect.stringMatching(/id = 3: .*ratio.*not whole/),
      expect.stringMatching(/id = 4: .*day.*date/),
    ]);
    expect(stdout + stderr).not.toMatch(/4294967303|2\.5625|someday/);
    expect((await db.cql('SELECT JSON * FROM narrow')).map((found) => JSON.parse(found['[json]']))).toEqual([
      { id: '1', big: 7, ratio: 2, day: '2024-02-29', at: 86_400_000, tags: ['1', '2'], flag: 1 },
    ]);
    const columns = [{ name: 'id' }, { name: 'day', from: 'flag' }];
    expect(await jobs.refuse({ source: { table: 'wide' }, target: { table: 'narrow', columns } })).toMatch(
      /columns\[1\]: "flag" is boolean, and column "day" takes date/,
    );
  });
});

describe('several tables', () => {
  const from = useCassandra();
  const to = useCassandra();
  const copy = (tables: string[], target: object, more = {}) => ({
    source: { keyspace: from.keyspace, tables },
    target: { keyspace: to.keyspace, create: {}, ...target },
    ...more,
  });
  const tablesOf = async ({ keyspace }) =>
    (await db.cql('SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?', [keyspace])).map(
      (table) => table.table_name,
    );
  const columnsOf = ({ keyspace }) =>
    db.cql(
      "SELECT table_name, column_name, kind, position, clustering_order, type FROM system_schema.columns WHERE keyspace_name = ? AND table_name IN ('a', 'b', 'hits', 'places')",
      [keyspace],
    );

  beforeAll(async () => {
    for (const cql of [
      'CREATE TYPE point (x int, y int)',
      'CREATE TYPE place (name text, at frozen<point>)',
      'CREATE TABLE a (id int PRIMARY KEY, v text)',
      'CREATE TABLE b (id int PRIMARY KEY, v text, w text)',
      'CREATE TABLE hits (id int PRIMARY KEY, total counter)',
      'CREATE TABLE places (p int, q int, c int, s text STATIC, v list<frozen<place>>, PRIMARY KEY ((q, p), c)) WITH CLUSTERING ORDER BY (c DESC)',
      'CREATE MATERIALIZED VIEW a_by_v AS SELECT * FROM a WHERE v IS NOT NULL AND id IS NOT NULL PRIMARY KEY (v, id)',
      "INSERT INTO a (id, v) VALUES (1, 'a')",
      "INSERT INTO b (id, v, w) VALUES (2, 'b', 'w')",
      "INSERT INTO b (id, v) VALUES (3, 'c')",
      'UPDATE hits SET total = total + 5 WHERE id = 1',
      "INSERT INTO places (p, q, c, s, v) VALUES (1, 2, 3, 's', [{name: 'n', at: {x: 1, y: 2}}])",
      "INSERT INTO places (p, q, s) VALUES (4, 5, 'only')",
    ]) {
      await from.cql(cql);
    }
  });

  test('a dry run with create counts each table, and creates none', async () => {
    const { status } = await jobs.succeed(copy(['*'], {}, { dryRun: true }));
    expect(status.rows).toMatchObject({ read: 6, written: 0 });
    expect(await tablesOf(to)).toEqual([]);
  });

  test('one that does not fit the table that the first would create is refused, and nothing is created', async () => {
    expect(await jobs.refuse(copy(['a', 'b'], { table: 'both' }))).toContain('the field "w" has no column');
    expect(await tablesOf(to)).toEqual([]);
  });

  test('a whole keyspace is copied with its keys and types, views aside, and progress is by table', async () => {
    const { status } = await jobs.succeed(copy(['*'], {}));
    const counts = { a: 1, b: 2, hits: 1, places: 2 };
    expect(status.tables).toEqual(
      Object.entries(counts).map(([name, read]) => ({ name, read, written: read, progress: 100, done: true })),
    );
    expect(await tablesOf(to)).toEqual(Object.keys(counts));
    expect(await columnsOf(to)).toEqual(await columnsOf(from));
    for (const table of Object.keys(counts)) {
      expect(await to.cql(`SELECT JSON * FROM ${table}`)).toEqual(await from.cql(`SELECT JSON * FROM ${table}`));
    }
  });

  test('they can all go into one table', async () => {
    await jobs.succeed(copy(['b', 'a'], { table: 'both' }));
    expect(byId(await to.cql('SELECT * FROM both'))).toEqual([
      { id: 1, v: 'a', w: null },
      { id: 2, v: 'b', w: 'w' },
      { id: 3, v: 'c', w: null },
    ]);
  });

  test('two whose names differ only in case are not merged', async () => {
    await from.cql('CREATE TABLE "A" (id int PRIMARY KEY, v text)');
    expect(await jobs.refuse(copy(['a', 'A'], {}))).toContain('would both go to');
  });
});
