import { useCassandra } from '../support/cassandra.js';
import { jobsOn } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const tableNamed = async (name: string) =>
  (
    await db.cql('SELECT * FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?', [db.keyspace, name])
  )[0];
const logged = async () => (await db.cql('SELECT steps FROM log WHERE id = 1'))[0]?.steps ?? [];
const log = (step: string) => `UPDATE ${db.keyspace}.log SET steps = steps + ['${step}'] WHERE id = 1`;
const logging = {
  source: { rows: [[1, 'row']] },
  target: { table: 'log', columns: [{ name: 'id' }, { name: 'steps', modifier: 'append' }] },
};

beforeAll(() => db.cql('CREATE TABLE log (id int PRIMARY KEY, steps list<text>)'));
beforeEach(() => db.cql('DELETE FROM log WHERE id = 1'));

describe('before and after', () => {
  test('run in their order, around the rows', async () => {
    await jobs.succeed({ ...logging, before: [log('b1'), log('b2')], after: [log('a1'), log('a2')] });
    expect(await logged()).toEqual(['b1', 'b2', 'row', 'a1', 'a2']);
  });

  test('run for no dry run or count', async () => {
    for (const mode of [{ dryRun: true }, { action: 'count' }]) {
      await jobs.succeed({ ...logging, ...mode, before: [log('before')], after: [log('after')] });
    }
    expect(await logged()).toEqual([]);
  });

  test('before can make the source and the target, which a dry run says it could not check', async () => {
    const spec = {
      before: [
        `CREATE TABLE ${db.keyspace}.made (id int PRIMARY KEY)`,
        `CREATE TABLE ${db.keyspace}.made_too (id int PRIMARY KEY)`,
        `INSERT INTO ${db.keyspace}.made (id) VALUES (7)`,
      ],
      source: { table: 'made' },
      target: { table: 'made_too' },
    };
    for (const source of [spec.source, { rows: [{ id: 1 }] }]) {
      expect((await jobs.succeed({ ...spec, source, dryRun: true })).warnings).toEqual(['NotChecked']);
    }
    expect(await jobs.plan(spec)).toMatchObject({ code: 0, stdout: expect.stringContaining('Not checked') });
    expect(await tableNamed('made')).toBeUndefined();
    await jobs.succeed(spec);
    expect(await db.cql('SELECT id FROM made_too')).toEqual([{ id: 7 }]);
  });

  test('before can add the column that the job writes, and after can drop the source', async () => {
    await db.cql('CREATE TABLE staging (id int PRIMARY KEY, added int)');
    await db.cql('INSERT INTO staging (id, added) VALUES (1, 2)');
    await jobs.succeed({
      before: [`ALTER TABLE ${db.keyspace}.log ADD added int`],
      source: { table: 'staging' },
      target: { table: 'log' },
      after: [`DROP TABLE ${db.keyspace}.staging`],
    });
    expect(await db.cql('SELECT added FROM log WHERE id = 1')).toEqual([{ added: 2 }]);
    expect(await tableNamed('staging')).toBeUndefined();
  });

  test.each([
    ['a field with no column', { source: { rows: [{ id: 1, stpes: 'x' }] }, target: { table: 'log' } }, /"stpes"/],
    ['an unknown source', { source: { table: 'absent' }, target: { table: 'log' } }, /no table "absent"/],
    ['a slip in after', { after: ['DROP TABEL x'] }, /spec.after\[0\]: Cassandra cannot parse it/],
    ['USE', { after: ['USE x'] }, /spec.after\[0\]: USE/],
  ])('nothing runs in a job with %s, though before creates what is missing', async (_, changes, message) => {
    const before = [
      `CREATE KEYSPACE IF NOT EXISTS ${db.keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
      `CREATE TABLE IF NOT EXISTS ${db.keyspace}.log (id int PRIMARY KEY, steps list<text>)`,
      log('before'),
    ];
    expect(await jobs.refuse({ ...logging, before, ...changes })).toMatch(message);
    expect(await logged()).toEqual([]);
  });

  test('a statement that fails is named, and those after it do not run', async () => {
    const failing = [`DROP TABLE ${db.keyspace}.absent`, log('late')];
    expect(await jobs.refuse({ ...logging, before: failing })).toContain('spec.before[0]: Cassandra refuses it');
    const { code, reason, status } = await jobs.run({ ...logging, after: failing });
    expect([code, reason, status.message]).toEqual([1, 'StatementFailed', expect.stringContaining('spec.after[0]')]);
    expect(await logged()).toEqual(['row']);
  });
});

describe('create', () => {
  test('takes table options, needs no rows, and leaves a table that exists alone', async () => {
    const options = {
      default_time_to_live: 600,
      comment: "it's new",
      compaction: { class: 'LeveledCompactionStrategy' },
    };
    const columns = [
      { name: 'id', type: 'int' },
      { name: 'tags', type: 'set<text>', modifier: 'add' },
    ];
    await jobs.succeed({ source: { rows: [] }, target: { table: 'fresh', columns, create: { options } } });
    const table = await tableNamed('fresh');
    expect(table).toMatchObject({ ...options, compaction: { class: expect.stringContaining('Leveled') } });
    await jobs.succeed({ source: { rows: [[1, 'a']] }, target: { table: 'fresh', columns, create: {} } });
    expect(await tableNamed('fresh')).toEqual(table);
    expect(await db.cql('SELECT * FROM fresh')).toEqual([{ id: 1, tags: ['a'] }]);
  });

  const counter = [{ name: 'id' }, { name: 'v' }, { name: 'total', value: 1, type: 'counter' }];
  test.each([
    ['objects with no first field', {}, undefined, /create.partitionKey: is required/],
    ['an unknown key', { partitionKey: ['idd'] }, undefined, /partitionKey\[0\]: .*no column "idd"/],
    ['an unknown type', {}, [{ name: 'id', type: 'integer' }], /columns\[0\].type/],
    ['a value that its type cannot hold', {}, [{ name: 'id' }, { name: 'v', type: 'int' }], /rows\[0\]/],
    ['a counter beside text', {}, counter, /columns\[2\].type: a counter/],
    ['an unknown option', { partitionKey: ['id'], options: { colour: 'red' } }, undefined, /create: .*colour/],
  ])('refuses %s, and makes no table', async (_, create, columns, message) => {
    const spec = { source: { rows: [{ id: 1, v: 'x' }] }, target: { table: 'never', columns, create } };
    expect(await jobs.refuse(spec)).toMatch(message);
    expect(await tableNamed('never')).toBeUndefined();
  });

  describe('in a keyspace that has its own type of that name', () => {
    const other = useCassandra();

    test('converts to that type by field name, or refuses before it makes the table', async () => {
      await db.cql('CREATE TYPE spot (x int, y int)');
      await db.cql('CREATE TABLE spots (id int PRIMARY KEY, at frozen<spot>)');
      await db.cql('INSERT INTO spots (id, at) VALUES (1, {x: 1, y: 2})');
      await other.cql('CREATE TYPE spot (y text)');
      const spec = { source: { table: 'spots' }, target: { keyspace: other.keyspace, table: 'spots', create: {} } };
      expect(await jobs.refuse(spec)).toContain('"at" is frozen<spot>');
      await expect(other.cql('SELECT * FROM spots')).rejects.toThrow('spots');
      await other.cql('ALTER TYPE spot ADD x int');
      await jobs.succeed(spec);
      expect(await other.cql('SELECT * FROM spots')).toEqual([{ id: 1, at: { x: 1, y: '2' } }]);
    });
  });
});
