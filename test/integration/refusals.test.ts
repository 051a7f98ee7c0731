import { useCassandra } from '../support/cassandra.js';
import { jobsOn } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const id = { name: 'id' };

beforeAll(async () => {
  await db.cql('CREATE TABLE orders (id int PRIMARY KEY, total int, placed timestamp)');
  await db.cql(
    'CREATE TABLE customers (id int PRIMARY KEY, total int, tags set<int>, fixed frozen<list<int>>, ref uuid)',
  );
  await db.cql('INSERT INTO orders (id, total) VALUES (1, 5)');
  await db.cql('INSERT INTO customers (id) VALUES (7)');
});

test.each([
  [
    'an unknown keyspace',
    { keyspace: 'no_such_keyspace' },
    {},
    /spec.source.keyspace: there is no keyspace "no_such_keyspace"/,
  ],
  [
    'an unknown source table',
    { table: 'order' },
    {},
    /spec.source.table: .* no table "order". Did you mean "orders"\?/,
  ],
  ['an unknown target table', {}, { table: 'custmers' }, /spec.target.table: .* Did you mean "customers"\?/],
  ['an unknown selected column', { select: ['id', 'totl'] }, {}, /spec.source.select\[1\]: .* Did you mean "total"\?/],
  [
    'an unknown column in where',
    { where: 'totl = 1' },
    { columns: [id] },
    /spec.source.where: Cassandra refuses it: Undefined column name totl/,
  ],
  [
    'text in double quotes in where',
    { where: 'placed = "2024-01-01"' },
    { columns: [id] },
    /spec.source.where: Cassandra cannot parse it.* Text takes single quotes/,
  ],
  [
    'an unknown target column',
    {},
    { columns: [id, { name: 'tag', from: 'total' }] },
    /spec.target.columns\[1\].name: .* Did you mean "tags"\?/,
  ],
  [
    'an unknown field',
    {},
    { columns: [id, { name: 'total', from: 'totals' }] },
    /spec.target.columns\[1\].from: .* Did you mean "total"\?/,
  ],
  ['a field with no column', {}, {}, /spec.target.columns: the field "placed" has no column/],
  ['an unmapped key column', {}, { columns: [{ name: 'total' }] }, /spec.target.columns: nothing is mapped to "id"/],
  [
    'a column listed twice',
    {},
    { columns: [id, { name: 'ID', from: 'total' }] },
    /spec.target.columns\[1\]: column "id" would be written twice/,
  ],
  [
    'a modifier on a scalar',
    {},
    { columns: [id, { name: 'total', modifier: 'append' }] },
    /columns\[1\].modifier: "total" is int.*Remove the modifier/,
  ],
  [
    'a modifier on a frozen list',
    {},
    { columns: [id, { name: 'fixed', from: 'total', modifier: 'append' }] },
    /columns\[1\].modifier: .*frozen/,
  ],
  [
    'a prepend to a set',
    {},
    { columns: [id, { name: 'tags', from: 'total', modifier: 'prepend' }] },
    /columns\[1\].modifier: .*Use add/,
  ],
  [
    'types that do not fit',
    {},
    { columns: [id, { name: 'ref', from: 'total' }] },
    /columns\[1\]: "total" is int, and column "ref" takes uuid/,
  ],
  [
    'a constant that does not fit',
    {},
    { columns: [id, { name: 'total', value: 2 ** 40 }] },
    /spec.target.columns\[1\].value: /,
  ],
  [
    'a TTL from a timestamp',
    {},
    { columns: [id], ttl: { from: 'placed' } },
    /spec.target.ttl.from: "placed" is a timestamp/,
  ],
  [
    'more replicas than there are',
    {},
    { columns: [id], consistency: 'THREE' },
    /spec.target.consistency: THREE needs more replicas/,
  ],
])('%s is refused by file, line and field, before anything is written', async (_, source, target, message) => {
  const stderr = await jobs.refuse({
    source: { table: 'orders', ...source },
    target: { table: 'customers', ...target },
    before: [`TRUNCATE ${db.keyspace}.customers`],
  });
  expect(stderr).toMatch(/^\S+job.yaml:\d+: spec\./);
  expect(stderr).toMatch(message);
  expect(await db.cql('SELECT id FROM customers')).toEqual([{ id: 7 }]);
});

test('plan refuses what run would', async () => {
  const result = await jobs.plan({ source: { table: 'order' }, target: { table: 'customers' } });
  expect(result).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/job.yaml:\d+: spec.source.table: .*Did you mean "orders"/),
  });
});

test('a cluster that cannot be reached fails the job, and says what to check', async () => {
  const result = await jobs.run({
    connection: { hosts: ['127.0.0.1:1'] },
    source: { table: 'orders' },
    target: { table: 'customers' },
  });
  expect(result).toMatchObject({ code: 1, reason: 'ConnectionFailed' });
  expect(result.stderr).toMatch(/Cannot connect to 127.0.0.1:1: .*ECONNREFUSED.*Check spec.connection.hosts/);
});

test('TLS to a plain port fails the job, and says so in plain words', async () => {
  const connection = { hosts: [db.host], tls: { enabled: true } };
  const result = await jobs.run({ connection, source: { table: 'orders' }, action: 'count' });
  expect(result).toMatchObject({ code: 1, reason: 'ConnectionFailed' });
  expect(result.status.message).toMatch(/^Cannot connect to [\d.:]+ it does not answer in TLS.*spec.connection.tls/);
});

test('plan does not refuse text that is not UTF-8, and shows its bytes', async () => {
  await db.cql('CREATE TABLE garbled (id int PRIMARY KEY, word text)');
  await db.cql('INSERT INTO garbled (id, word) VALUES (1, blobAsText(0xc080))');
  expect(await jobs.plan({ source: { table: 'garbled' }, target: { table: 'copy', create: {} } })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('id = 1: word = 0xc080'),
  });
});
