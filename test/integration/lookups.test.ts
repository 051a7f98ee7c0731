import { useCassandra } from '../support/cassandra.js';
import { jobsOn, pluginOf } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const source = { table: 'orders' };
const customer = { as: 'customer', table: 'customers', key: [{ name: 'id', from: 'customer_id' }] };
const lines = { as: 'line', table: 'lines', key: [{ name: 'order_id', from: 'id' }] };
const read = async (columns: string) => (await db.cql(`SELECT id, ${columns} FROM out`)).sort((a, b) => a.id - b.id);
const into = (...columns: object[]) => ({ table: 'out', columns: [{ name: 'id' }, ...columns] });

beforeAll(async () => {
  await db.cql('CREATE TABLE orders (id int PRIMARY KEY, customer_id text)');
  await db.cql('CREATE TABLE customers (id text PRIMARY KEY, name text, best_order int, photo blob)');
  await db.cql('CREATE TABLE lines (order_id int, n int, item text, PRIMARY KEY (order_id, n))');
  await db.cql('CREATE TABLE out (id int PRIMARY KEY, name text, items list<text>)');
  await db.cql(`BEGIN BATCH
    INSERT INTO orders (id, customer_id) VALUES (1, 'a') INSERT INTO orders (id, customer_id) VALUES (2, 'b')
    INSERT INTO orders (id, customer_id) VALUES (3, 'gone') INSERT INTO orders (id) VALUES (4)
    INSERT INTO orders (id, customer_id) VALUES (5, '') INSERT INTO orders (id, customer_id) VALUES (6, 'a')
    INSERT INTO customers (id, name, best_order) VALUES ('a', 'Bakery', 1) INSERT INTO customers (id, name) VALUES ('b', 'Cafe')
    INSERT INTO lines (order_id, n, item) VALUES (1, 1, 'yeast') INSERT INTO lines (order_id, n, item) VALUES (1, 2, 'flour')
    APPLY BATCH`);
  const addLines = (order: number, from: number, count: number) =>
    db.client.batch(
      Array.from({ length: count }, (_, n) => ({
        query: 'INSERT INTO lines (order_id, n, item) VALUES (?, ?, ?)',
        params: [order, from + n, `item ${from + n}`],
      })),
      { prepare: true, logged: false },
    );
  await addLines(2, 0, 1500);
  await addLines(3, 0, 5000);
  await addLines(3, 5000, 5001);
});

beforeEach(() => db.cql('DELETE FROM out WHERE id IN (1, 2, 3, 4, 5, 6)'));

test('an inner join drops the rows whose key is missing, null or empty', async () => {
  const { status } = await jobs.succeed({
    source,
    lookups: [customer],
    target: into({ name: 'name', from: 'customer.name' }),
  });
  expect(status.rows).toMatchObject({ read: 6, filtered: 3, written: 3 });
  expect(await read('name')).toEqual([
    { id: 1, name: 'Bakery' },
    { id: 2, name: 'Cafe' },
    { id: 6, name: 'Bakery' },
  ]);
});

test('a left join gives nulls, and the filter, expressions and later lookups see its fields', async () => {
  const key = [
    { name: 'n', value: 2 },
    { name: 'order_id', expr: 'customer.best_order + 0' },
  ];
  await jobs.succeed({
    source,
    lookups: [
      { ...customer, required: false },
      { ...lines, key, required: false },
    ],
    filter: "customer.id IS NULL OR starts_with(customer.name, 'B')",
    target: into({ name: 'name', expr: "concat_ws(': ', coalesce(customer.name, 'nobody'), line.item)" }),
  });
  expect((await read('name')).map(({ name }) => name)).toEqual([
    'Bakery: flour',
    'nobody',
    'nobody',
    'nobody',
    'Bakery: flour',
  ]);
});

test('a lookup by partition gives a row for each match, in order, and too many are a bad row', async () => {
  const { status } = await jobs.run({
    source,
    lookups: [lines],
    target: into({ name: 'items', from: 'line.item', modifier: 'append' }),
    badRows: { limit: 1 },
  });
  expect(status.rows).toMatchObject({ read: 6, filtered: 3, written: 1502, bad: 1 });
  expect(status.firstBadRows[0].message).toContain('spec.lookups[0] finds more than 10000 rows');
  expect(await read('items')).toEqual([
    { id: 1, items: ['yeast', 'flour'] },
    { id: 2, items: Array.from({ length: 1500 }, (_, n) => `item ${n}`) },
  ]);
});

test('a lookup by partition whose matches overwrite each other is warned of', async () => {
  const { stdout } = await jobs.plan({ source, lookups: [lines], target: into({ name: 'name', from: 'line.item' }) });
  expect(stdout).toContain('only the last "name" stays');
});

test('inline rows can look up, and a plugin gets the fields', async () => {
  const { plugin, documents } = pluginOf("export default (row) => ({ id: row.id, name: row['customer.name'] })");
  const lookups = [{ ...customer, keyspace: db.keyspace }];
  const rows = [
    { id: 1, customer_id: 'b' },
    { id: 2, customer_id: 'x' },
  ];
  await jobs.succeed({ source: { rows }, lookups, transform: { plugin }, target: { table: 'out' } }, { documents });
  expect(await read('name')).toEqual([{ id: 1, name: 'Cafe' }]);
});

test('plan shows each join, and that only the named columns are read', async () => {
  const { stdout } = await jobs.plan({
    source,
    lookups: [customer],
    target: into({ name: 'name', from: 'customer.name' }),
  });
  expect(stdout).toContain(`customer: inner join with ${db.keyspace}.customers, by primary key`);
  expect(stdout).toContain(`SELECT "id", "name" FROM "${db.keyspace}"."customers" WHERE "id" = ?`);
});

test.each([
  [{ ...lines, key: [{ name: 'n', value: 1 }] }, /lookups\[0\].key: "order_id" of \S+ is missing/],
  [{ ...customer, key: [{ name: 'name', value: 'x' }] }, /lookups\[0\].key\[0\].name: "name" is not in the key/],
  [{ ...customer, as: 'id' }, /lookups\[0\].as: there is already a field/],
  [{ as: 'old', table: 'out', key: [{ name: 'id' }] }, /lookups\[0\].table: the job changes \S+out/],
])('it refuses the lookup %j', async (lookup, message) => {
  expect(await jobs.refuse({ source, lookups: [lookup], target: into() })).toMatch(message);
});

test('a left join and a filter delete orphans from the source table, which a left join alone may not', async () => {
  const spec = { source, lookups: [{ ...customer, required: false }], action: 'delete', target: { table: 'orders' } };
  expect(await jobs.refuse(spec)).toContain('is required for a delete from the source table');
  await jobs.succeed({ ...spec, filter: 'customer.id IS NULL' });
  expect((await db.cql('SELECT id FROM orders')).map(({ id }) => id).sort()).toEqual([1, 2, 6]);
});
