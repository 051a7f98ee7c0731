import { mkdirSync, readdirSync } from 'node:fs';
import { useCassandra } from '../support/cassandra.js';
import { cassjob, jobsOn, scratchPath } from '../support/cli.js';
import { linesIn } from '../support/files.js';

const db = useCassandra();
const jobs = jobsOn(db);
const query = (sql: string, more = {}) => ({ sql: sql.replaceAll('shop.', `${db.keyspace}.`), ...more });
const byId = async (cql: string) => (await db.cql(cql)).sort((left, right) => left.id - right.id);
const numbers = (count: number) => Array.from({ length: count }, (_, index) => index);

async function rowsOf(sql: string) {
  const { stdout } = await jobs.succeed({ source: query(sql) });
  return stdout
    .trim()
    .split('\n')
    .slice(0, -1)
    .map((line) => Object.values(JSON.parse(line)));
}

beforeAll(async () => {
  await db.cql(
    'CREATE TABLE orders (id int PRIMARY KEY, customer int, price decimal, tags list<text>, note text, photo blob)',
  );
  await db.cql('CREATE TABLE customers (id int PRIMARY KEY, name text)');
  await db.cql('CREATE TABLE out (id int PRIMARY KEY, n int, tags list<text>, price decimal)');
  const insert =
    'INSERT INTO orders (id, customer, price, tags, note) VALUES (?, ?, ?, ?, ?) USING TTL 9000 AND TIMESTAMP 77';
  await db.client.batch(
    numbers(30).map((id) => ({
      query: insert,
      params: [id, id % 3, `${id}.10`, [`z${id}`, `a${id}`], id === 20 ? 'secret' : `${id}`],
    })),
    { prepare: true, logged: false },
  );
  await db.cql("INSERT INTO customers (id, name) VALUES (0, 'Bakery')");
  await db.cql("INSERT INTO customers (id, name) VALUES (1, 'Ca\tfe')");
});

beforeEach(() => db.cql(`DELETE FROM out WHERE id IN (${numbers(31).join()})`));

describe('a query that works row by row', () => {
  test('runs on every executor, hands columns on as they are, and sets aside a row on which it fails', async () => {
    const spec = {
      source: query(
        'SELECT o.id, price, unnest(tags) AS tags, note::INT + 1 AS n FROM shop.orders o WHERE id % 10 = 0 OR id = 1;',
      ),
      target: {
        table: 'out',
        columns: [{ name: 'tags', modifier: 'append' }],
        includeUnlisted: true,
        ttl: { preserve: true },
      },
      executors: { perHost: 2 },
      badRows: { limit: 2 },
    };
    const { status, stdout, stderr } = await jobs.run(spec);
    expect(status).toMatchObject({ executors: { total: 2 }, rows: { read: 30, filtered: 26, written: 6, bad: 1 } });
    expect(stdout + stderr).not.toContain('secret');
    const rows = await byId('SELECT id, n, tags, CAST(price AS text) AS price, ttl(price) AS life FROM out');
    expect(rows).toEqual(
      [0, 1, 10].map((id) => ({
        id,
        n: id + 1,
        tags: [`z${id}`, `a${id}`],
        price: `${id}.10`,
        life: expect.any(Number),
      })),
    );
    const plan = (await jobs.plan(spec)).stdout;
    expect(plan).toContain('the query works row by row');
    expect(plan).not.toContain('SELECT "id", "customer"');
    expect(plan).not.toMatch(/ "photo"/);
  });

  test('may use *, an earlier alias, a join with unnest, and writetime', async () => {
    expect(
      await rowsOf('SELECT * EXCLUDE (photo, tags) REPLACE (note || price::INT AS note) FROM shop.orders WHERE id = 4'),
    ).toEqual([['4', '1', '44', '4.10']]);
    const sql =
      "SELECT customer AS c, c + 1 AS d, tag, writetime(o.note) FROM shop.orders o, unnest(tags) AS t(tag) WHERE tag = 'a5'";
    expect(await rowsOf(sql)).toEqual([['2', '3', 'a5', '77']]);
  });

  test("warns when the target's key does not tell apart the rows of an unnest", async () => {
    const source = query('SELECT id, unnest(tags) AS tag FROM shop.orders');
    const planOf = async (create: object) => (await jobs.plan({ source, target: { table: 'tagged', create } })).stdout;
    expect(await planOf({})).toContain('only the last "tag" stays');
    expect(await planOf({ clusteringKey: [{ name: 'tag' }] })).toMatch(/^(?!.*only the last).*CREATE TABLE/s);
  });

  test('may rewrite its table in place', async () => {
    await db.cql('INSERT INTO out (id, n) VALUES (1, 5) USING TTL 9000');
    await jobs.succeed({ source: query('SELECT id, n * 2 AS n FROM shop.out'), target: { table: 'out' } });
    expect(await db.cql('SELECT n, ttl(n) AS life FROM out')).toEqual([{ n: 10, life: expect.any(Number) }]);
  });
});

describe('a query that needs all rows', () => {
  const rollUp = `WITH totals AS (SELECT customer, count(*) AS orders, sum(price) AS spent, max(writetime(note)) AS latest FROM shop.orders GROUP BY 1)
    SELECT name, orders, spent, latest, rank() OVER (ORDER BY spent DESC) AS place FROM totals JOIN shop.customers c ON c.id = customer`;

  test('joins, groups and ranks in one executor, which leaves no files behind', async () => {
    const TMPDIR = scratchPath('tmp');
    mkdirSync(TMPDIR);
    const spec = {
      source: query(rollUp, { pageRows: 7 }),
      target: { table: 'totals', create: {} },
      executors: { perHost: 2 },
    };
    const { status } = await jobs.succeed(spec, { env: { TMPDIR } });
    expect(status).toMatchObject({ executors: { total: 1 }, rows: { read: 2, written: 2 } });
    const rows = await db.cql('SELECT name, orders, spent, latest, place FROM totals');
    expect(rows.map((row) => Object.values(row).join()).sort()).toEqual(['Bakery,10,136,77,2', 'Ca\tfe,10,146,77,1']);
    expect(readdirSync(TMPDIR)).toEqual([]);
    const plan = (await jobs.plan(spec)).stdout;
    expect(plan).toContain('the query needs all rows');
    expect(plan).toContain('SELECT "id", "customer", "price", writetime("note") FROM');
  });

  test('is printed when there is no target, in its own order', async () => {
    const sql =
      'SELECT c.*, (SELECT count(*) FROM shop.orders) AS orders, NULL AS nothing FROM shop.customers c ORDER BY id DESC';
    const { stdout, code } = await cassjob('run', jobs.fileFor({ source: query(sql) }));
    expect([code, stdout]).toEqual([0, 'id\tname\torders\tnothing\n1\tCa\\tfe\t30\t\\N\n0\tBakery\t30\t\\N\n']);
    expect(await rowsOf('SELECT count(*) FROM shop.orders')).toEqual([['30']]);
  });

  test('leaves out a row that SQL cannot hold, and counts it as bad', async () => {
    await db.cql('INSERT INTO orders (id, price) VALUES (30, 1e-20)');
    const spec = { source: query('SELECT 1 AS id, count(price) AS n FROM shop.orders'), target: { table: 'out' } };
    const [strict, lenient] = [await jobs.run(spec), await jobs.run({ ...spec, badRows: { limit: 1 } })];
    await db.cql('DELETE FROM orders WHERE id = 30');
    expect([strict.reason, strict.status.rows.written]).toEqual(['TooManyBadRows', 0]);
    expect(lenient.status).toMatchObject({
      rows: { written: 1, bad: 1 },
      firstBadRows: [{ row: expect.stringContaining('id = 30') }],
    });
    expect(await db.cql('SELECT n FROM out')).toEqual([{ n: 30 }]);
  });

  test('keeps a bad row out of an export', async () => {
    const url = scratchPath('out.jsonl');
    const source = query('SELECT id, [nullif(id, 1)] AS l FROM shop.customers ORDER BY id');
    const { status } = await jobs.run({ source, target: { files: { url } }, badRows: { limit: 1 } });
    expect(linesIn(url)).toEqual(['{"id":0,"l":[0]}']);
    expect(status.rows).toMatchObject({ written: 1, bad: 1 });
  });

  test('fails without telling the value that it failed on', async () => {
    const { reason, stdout, stderr } = await jobs.run(
      { source: query('SELECT sum(note::INT) FROM shop.orders') },
      { args: ['--verbose'] },
    );
    expect(reason).toBe('SqlFailed');
    expect(stderr).toContain('Conversion Error');
    expect(stdout + stderr).not.toContain('secret');
  });

  /** Stops at the result's 21st row, whose note is no number, and resumes once `meanwhile` is done. */
  async function interrupted(modifier: string, meanwhile?: string) {
    const args = ['--state', scratchPath('state.json')];
    const columns = [{ name: 'id' }, { name: 'n', from: 'note' }, { name: 'tags', modifier }];
    const spec = {
      source: query('SELECT DISTINCT id, note, tags FROM shop.orders', { pageRows: 10 }),
      target: { table: 'out', columns },
    };
    expect((await jobs.run(spec, { args })).status.rows.written).toBe(20);
    if (meanwhile) {
      await db.cql(meanwhile);
    }
    return jobs.run({ ...spec, badRows: { limit: 1 } }, { args });
  }

  test('resumes where it stopped if its result is the same, and appends nothing twice', async () => {
    expect((await interrupted('append')).status.rows).toMatchObject({ read: 30, written: 29 });
    expect(await byId('SELECT id, tags FROM out')).toEqual(
      numbers(30)
        .filter((id) => id !== 20)
        .map((id) => ({ id, tags: [`z${id}`, `a${id}`] })),
    );
  });

  test('refuses to go on appending once its result has changed', async () => {
    expect((await interrupted('append', "UPDATE orders SET note = '100' WHERE id = 2")).reason).toBe('SourceChanged');
    expect(await db.cql('SELECT id FROM out')).toHaveLength(20);
  });

  test('starts over, and says so, if its result has changed and it only overwrites', async () => {
    expect((await interrupted('overwrite', "UPDATE orders SET note = '200' WHERE id = 2")).warnings).toContain(
      'QueryStartedOver',
    );
    expect(await db.cql('SELECT n FROM out WHERE id IN (2, 29)')).toEqual([{ n: 200 }, { n: 29 }]);
  });
});

test.each([
  ['SELECT id, prise FROM shop.orders', {}, /source.sql: Binder Error: .*"prise".* Did you mean "price"/],
  ["SELECT * FROM '/etc/passwd'", {}, /is no Cassandra table/],
  ['DELETE FROM shop.orders', {}, /must be a single SELECT/],
  ['SELECT uuid() AS id FROM shop.orders', {}, /uuid\(\) would give another value/],
  ['SELECT o.id, c.id FROM shop.orders o, shop.customers c', {}, /two columns "id"/],
  ['SELECT max(id) AS id FROM shop.out', {}, /would read its own writes/],
  ['SELECT DISTINCT id FROM shop.orders', { ttl: { preserve: true } }, /ttl.preserve: the query needs all rows/],
])('%s is refused', async (sql, more, message) => {
  expect(await jobs.refuse({ source: query(sql), target: { table: 'out', ...more } })).toMatch(message);
});
