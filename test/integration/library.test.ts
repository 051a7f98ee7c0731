import { stringify } from 'yaml';
import { useCassandra } from '../support/cassandra.js';
import { manifest, pluginOf } from '../support/cli.js';
import { runScript } from '../support/library.js';

const db = useCassandra();
const connection = () => ({ hosts: [db.host] });
const source = () => ({ connection: connection(), keyspace: db.keyspace, table: 'users' });
const writing = (rows: object[], more = {}) =>
  manifest({ connection: connection(), source: { rows }, target: { keyspace: db.keyspace, table: 'notes' }, ...more });
const COLLECT =
  'const all = async (rows) => { const found = []; for await (const row of rows) found.push(row); return found; };';
const FAILURE = '(error) => [error instanceof CassjobError, error.reason, error.message]';

beforeAll(async () => {
  await db.cql('CREATE TABLE notes (id int PRIMARY KEY, note text)');
  await db.cql('CREATE TABLE users (user_id int PRIMARY KEY, visit_count bigint)');
  const insert = 'INSERT INTO users (user_id, visit_count) VALUES (?, 9007199254740993)';
  await Promise.all(Array.from({ length: 300 }, (_, id) => db.cql(insert, [id])));
});

test('runJob takes an object or YAML, with ConfigMaps beside it or as an option, and gives the status', async () => {
  const { plugin, documents } = pluginOf('export default ({ id }) => ({ id, note: "mapped" });');
  const mapped = (id: number) => writing([{ id }], { transform: { plugin } });
  const input = {
    plain: writing([{ id: 1, note: 'plain' }]),
    yaml: [mapped(2), ...documents].map((document) => stringify(document)).join('---\n'),
    apart: mapped(3),
    documents,
  };
  const script = `const phases = new Set();
    const statuses = [
      await runJob(input.plain, { onProgress: ({ phase }) => phases.add(phase) }),
      await runJob(input.yaml),
      await runJob(input.apart, { documents: input.documents }),
    ];
    return [statuses.map(({ phase, rows }) => phase + rows.written), [...phases]];`;
  expect(await runScript(script, input)).toEqual([Array(3).fill('Succeeded1'), ['Planning', 'Running']]);
  const notes = await db.cql('SELECT note FROM notes WHERE id IN (1, 2, 3)');
  expect(notes.map(({ note }) => note)).toEqual(['plain', 'mapped', 'mapped']);
});

test('runJob rejects with the reason and the field, and writes nothing', async () => {
  const job = writing([{ id: 9 }]);
  const input = {
    job,
    wrong: [
      writing([{ id: 9 }], { drRun: true }),
      writing([{ id: 9, ntoe: 'x' }]),
      writing([{ id: 9 }], { connection: { hosts: ['127.0.0.1:1'] } }),
      writing([{ id: 9 }], { suspend: true }),
      [job, { ...job, metadata: { name: 'second' } }],
      null,
    ],
  };
  const script = `const withMap = structuredClone(input.job);
    withMap.spec.source.rows[0].note = new Map();
    const runs = [...[...input.wrong, withMap].map((job) => runJob(job)), runJob(input.job, { signal: AbortSignal.abort() })];
    return Promise.all(runs.map((run) => run.catch(${FAILURE})));`;
  const failure = (reason: string, text: string) => [true, reason, expect.stringContaining(text)];
  expect(await runScript(script, input)).toEqual([
    failure('InvalidJob', 'dryRun'),
    failure('InvalidJob', 'spec.target.columns: the field "ntoe"'),
    failure('ConnectionFailed', '127.0.0.1:1'),
    failure('InvalidJob', 'spec.suspend'),
    failure('InvalidJob', 'once for each'),
    failure('InvalidJob', 'no CassandraJob'),
    failure('InvalidJob', 'spec.source.rows[0].note: JSON cannot hold'),
    failure('Stopped', 'stopped'),
  ]);
  expect(await db.cql('SELECT id FROM notes WHERE id = 9')).toEqual([]);
});

test('readRows gives every row once, a sample gives some, and a loop may end early', async () => {
  const script = `${COLLECT}
    for await (const row of readRows(input)) break;
    const sample = await all(readRows({ ...input, sample: '50%' }));
    return [(await all(readRows({ ...input, pageRows: 3 }))).map((row) => row.user_id), sample.length];`;
  const [ids, sampled] = await runScript(script, source());
  expect(ids.sort((left, right) => left - right)).toEqual(Array.from({ length: 300 }, (_, id) => id));
  expect(Math.abs(sampled - 150)).toBeLessThan(60);
});

test('readRows names, shapes and keys its rows as asked, and refuses what it cannot', async () => {
  const ways = [
    {},
    { naming: 'camelCase', keyBy: ['userId'] },
    { shape: 'tuple', select: ['visit_count', 'user_id as id'] },
    { shape: 'tuple', keyBy: ['user_id'] },
    { keyBy: ['usr_id'] },
    { shape: 'list' },
    { table: 'user' },
  ];
  const script = `${COLLECT}
    return Promise.all(input.ways.map((way) => all(readRows({ ...input.source, ...way })).catch(${FAILURE})));`;
  const count = 9007199254740993n;
  expect(await runScript(script, { source: { ...source(), where: 'user_id = 7' }, ways })).toEqual([
    [{ user_id: 7, visit_count: count }],
    [{ key: { userId: 7 }, value: { userId: 7, visitCount: count } }],
    [[count, 7]],
    [{ key: [7], value: [7, count] }],
    [true, 'InvalidJob', expect.stringMatching(/keyBy\[0\]: .*"usr_id".*user_id/)],
    [true, 'InvalidJob', expect.stringMatching(/source.shape: .*tuple/)],
    [true, 'InvalidJob', expect.stringMatching(/source.table: .*"user".*users/)],
  ]);
});

test('withSession shares one client, keeps it for keepAlive, and closes it even after an error', async () => {
  const script = `const own = (client) => client;
    const first = await withSession(input, own);
    const [second, third] = await withSession(input, async (client) => [client, await withSession({ ...input }, own)]);
    const id = driver.types.Uuid.random();
    const { rows } = await withSession(input, (client) => client.execute('SELECT (uuid) ? AS id FROM system.local', [id]));
    const thrown = await withSession(input, () => { throw new RangeError('mine'); }).catch((error) => error.name);
    while (!first.isShuttingDown) await new Promise((done) => setTimeout(done, 50));
    const later = await withSession(input, own);
    const invalid = await withSession({ host: 'x' }, own).catch((error) => error.message);
    return [first === second, first === third, id.equals(rows[0].id), thrown, later === first, invalid];`;
  expect(await runScript(script, connection())).toEqual([
    ...[true, true, true, 'RangeError', false],
    expect.stringMatching(/^connection.host/),
  ]);
});
