import { useCassandra } from '../support/cassandra.js';
import { cassjob, jobsOn, pluginOf } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const results = async () =>
  (await db.cql('SELECT id, note FROM results')).map(({ id, note }) => `${id} ${note}`).sort();

function job(source: string, spec = {}, options?: object) {
  const { plugin, documents } = pluginOf(source, options);
  const whole = { source: { table: 'visits' }, transform: { plugin }, target: { table: 'results' }, ...spec };
  return [whole, { documents }] as const;
}

beforeAll(async () => {
  await db.cql('CREATE TABLE visits (user_id int, seq int, big_count bigint, PRIMARY KEY (user_id, seq))');
  await db.cql('CREATE TABLE results (id int PRIMARY KEY, note text)');
  for (const seq of [1, 2, 3]) {
    await db.cql(`INSERT INTO visits (user_id, seq, big_count) VALUES (1, ${seq}, 900719925474099${seq + 2})`);
  }
});
beforeEach(() => db.cql('DELETE FROM results WHERE id IN (1, 2, 3, 4)'));

test('a plugin gets bigints, its options and the table, and returns nothing, a row or several', async () => {
  const source = `export default async (row, { prefix }, { table }) =>
    [undefined, { id: 1, note: typeof row.big_count + row.big_count }, [{ id: 2, note: prefix }, { id: 3, note: table }]][row.seq - 1];`;
  const { status } = await jobs.succeed(...job(source, {}, { prefix: 'given' }));
  expect(status.rows).toMatchObject({ read: 3, filtered: 1, written: 3 });
  expect(await results()).toEqual(['1 bigint9007199254740994', '2 given', '3 visits']);
});

test('it may ask for camelCase, and be a generator', async () => {
  const source = `export const naming = 'camelCase';
    export default function* (row) { yield { id: 1, note: Object.keys(row).join() }; }`;
  await jobs.succeed(...job(source));
  expect(await results()).toEqual(['1 userId,seq,bigCount']);
});

test('a class gets each field by its constructor, a setter or a property, and gives fields by getters', async () => {
  const source = `export class Row {
      #seq; bigCount;
      constructor(seq) { this.#seq = seq; }
      setUserId(id) { this.user = () => 'user' + id; }
      getId() { return this.#seq; }
      get note() { return this.user() + ' ' + this.bigCount % 10n; }
    }
    export default (row) => row;`;
  await jobs.succeed(...job(source, { target: { table: 'results', columns: [{ name: 'id' }, { name: 'note' }] } }));
  expect(await results()).toEqual(['1 user1 3', '2 user1 4', '3 user1 5']);
});

test('with nulls: delete, a null clears its cell and a field that is not returned does not', async () => {
  await Promise.all([1, 2].map((id) => db.cql("INSERT INTO results (id, note) VALUES (?, 'old')", [id])));
  const source = 'export default () => [{ id: 1, note: null }, { id: 2 }];';
  await jobs.succeed(...job(source, { target: { table: 'results', nulls: 'delete' } }));
  expect(await results()).toEqual(['1 null', '2 old']);
});

test('a table created behind a plugin has the key and the types of the source', async () => {
  const columns = [{ name: 'user_id' }, { name: 'seq' }, { name: 'big_count' }];
  await jobs.succeed(...job('export default (row) => row;', { target: { table: 'again', columns, create: {} } }));
  expect(await db.cql('SELECT * FROM again')).toEqual(await db.cql('SELECT * FROM visits'));
});

test('a throw, an unknown field or a misfit makes a bad row, of which nothing is written or quoted', async () => {
  const source = `export default ({ seq }) => {
    if (seq === 1) throw new RangeError('private');
    return [{ id: seq }, seq === 2 ? { id: 4, ntoe: 'private' } : { id: 'private' }];
  };`;
  const { code, status, stdout, stderr } = await jobs.run(...job(source, { badRows: { limit: 3 } }));
  expect(code).toBe(3);
  expect(status.firstBadRows.map(({ message }) => message)).toEqual([
    'the plugin threw RangeError at line 2',
    expect.stringContaining('"ntoe" that has no target column'),
    expect.stringMatching(/column "?id/),
  ]);
  expect(stdout + stderr).not.toContain('private');
  expect(await results()).toEqual([]);
});

test.each([
  ['does not parse', 'export default (', /does not load/],
  ['imports a package', "import 'left-pad'; export default () => {};", /imports only from node:/],
  ['has no default', 'export const naming = "asIs";', /must export a function/],
  [
    'has a constructor that no field fits',
    'export class Row { constructor(seq, x) {} }; export default () => {};',
    /"x"/,
  ],
])('a module that %s is refused', async (_, source, message) => {
  const output = await jobs.refuse(...job(source));
  expect(output).toMatch(message);
  expect(output).toContain('spec.transform.plugin');
  expect(output).not.toContain('base64');
});

test('validate runs no plugin', async () => {
  const file = jobs.fileFor(...job('process.exit(9); export default () => {};'));
  expect((await cassjob('validate', file)).code).toBe(0);
});
