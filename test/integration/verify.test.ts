import { useCassandra } from '../support/cassandra.js';
import { jobsOn, pluginOf, scratchFile, scratchPath } from '../support/cli.js';
import { readFileSync } from 'node:fs';
import { waitFor } from '../sandbox/wait.js';

const db = useCassandra();
const jobs = jobsOn(db);
const none = { missing: 0, different: 0, extra: 0, repaired: 0 };
const preserve = { ttl: { preserve: true }, writetime: { preserve: true } };
const all = async (table: string, columns = '*') =>
  (await db.cql(`SELECT JSON ${columns} FROM ${table}`)).map((row) => row['[json]']).sort();

async function each(...statements: string[]) {
  for (const statement of statements) {
    await db.cql(statement);
  }
}

/** Makes `NAME` and `NAME_copy`, and gives the job that copies one to the other. */
async function pair(name: string, definition: string) {
  await each(`CREATE TABLE ${name} ${definition}`, `CREATE TABLE ${name}_copy ${definition}`);
  return (action: string, { source = {}, target = {}, ...rest } = {}) => ({
    action,
    source: { table: name, ...source },
    target: { table: `${name}_copy`, ...target },
    ...rest,
  });
}

async function fill(table: string, partitions: number, rows: number) {
  for (let p = 0; p < partitions; p++) {
    await Promise.all(
      Array.from({ length: rows }, (_, c) =>
        db.cql(`INSERT INTO ${table} (p, c, v) VALUES (?, ?, ?)`, [p, c * 2, `secret-${c}`]),
      ),
    );
  }
}

describe('with the same key on both sides', () => {
  let job: Awaited<ReturnType<typeof pair>>;

  beforeAll(async () => {
    job = await pair(
      'rows',
      '(p int, c int, v text, tags set<text>, PRIMARY KEY (p, c)) WITH CLUSTERING ORDER BY (c DESC)',
    );
    await fill('rows', 20, 30);
  });

  test('verifyAfter finds a fresh copy equal', async () => {
    const { status, warnings } = await jobs.succeed(job('write', { verifyAfter: true }));
    expect(status).toMatchObject({ differences: none, progress: 100, rows: { read: 600, written: 600 } });
    expect(status.message).toMatch(/no differences/);
    expect(warnings).toEqual([]);
  });

  test('verify counts each planted difference, names it without its values, keeps it, and changes nothing', async () => {
    await each(
      'DELETE FROM rows_copy WHERE p = 3',
      'DELETE FROM rows_copy WHERE p = 4 AND c = 0',
      "UPDATE rows_copy SET v = 'secret-other' WHERE p = 5 AND c IN (0, 58)",
      'DELETE v FROM rows_copy WHERE p = 6 AND c = 2',
      "UPDATE rows SET tags = {'a'} WHERE p = 7 AND c = 2",
      "UPDATE rows_copy SET v = 'x' WHERE p IN (8, 100, 101) AND c IN (-1, 7, 99)",
    );
    const before = await all('rows_copy');
    const result = await jobs.run(
      job('verify', {
        source: { pageRows: 7 },
        badRows: { table: `${db.keyspace}.found` },
        before: [`TRUNCATE ${db.keyspace}.rows_copy`],
      }),
    );
    expect(result).toMatchObject({
      code: 3,
      reason: 'DifferencesFound',
      status: { phase: 'Failed', rows: { read: 600, written: 0 } },
    });
    expect(result.status.differences).toEqual({ missing: 31, different: 4, extra: 9, repaired: 0 });
    expect(result.status.firstDifferences).toHaveLength(10);
    expect(result.stdout + result.stderr).not.toContain('secret');
    const found = await db.cql('SELECT row, reason FROM found');
    expect(found).toHaveLength(44);
    expect(found).toEqual(
      expect.arrayContaining([
        { row: 'p = 4, c = 0', reason: 'it is missing from the target' },
        { row: 'p = 7, c = 2', reason: 'the target differs in tags' },
        { row: 'p = 100, c = -1', reason: 'only the target has it' },
      ]),
    );
    expect(await all('rows_copy')).toEqual(before);
  });

  test('a verify that is killed goes on from its checkpoint, with the same counts', async () => {
    const state = scratchPath('state');
    const slow = job('verify', { source: { pageRows: 7 }, rateLimit: { rowsPerSecond: 60 } });
    const first = jobs.start(slow, { args: ['--state', state] });
    await waitFor('a checkpoint inside a split', () => /"target":\{[^}]*"after"/.test(readIfAny(state)));
    first.child.kill('SIGKILL');
    await first.ended;
    const { status } = await jobs.run({ ...slow, rateLimit: undefined }, { args: ['--state', state] });
    expect(status).toMatchObject({ rows: { read: 600 }, differences: { missing: 31, different: 4, extra: 9 } });
  });

  test.each([
    ['where', { source: { where: 'p IN (4, 5, 8)' } }, { missing: 1, different: 2 }],
    ['a filter', { filter: 'p BETWEEN 4 AND 6' }, { missing: 1, different: 3 }],
  ])('with %s it checks the rows chosen, and says that it did not look for extra ones', async (_, more, expected) => {
    const { status, warnings } = await jobs.run(job('verify', more));
    expect(status.differences).toEqual({ ...none, ...expected });
    expect(warnings).toEqual(['ExtrasNotChecked']);
  });

  test('repair writes only what differs and leaves extra rows, unless deleteExtra lets it take them', async () => {
    const untouched = await all('rows_copy WHERE p = 7', 'c, writetime(v)');
    const kept = await jobs.run(job('repair'));
    expect(kept).toMatchObject({
      code: 3,
      status: { differences: { missing: 31, different: 4, extra: 9, repaired: 35 } },
    });
    expect(await all('rows_copy WHERE p = 7', 'c, writetime(v)')).toEqual(untouched);
    const { status } = await jobs.succeed(job('repair', { target: { deleteExtra: true } }));
    expect(status.differences).toEqual({ ...none, extra: 9, repaired: 9 });
    expect(await all('rows_copy')).toEqual(await all('rows'));
    expect((await jobs.succeed(job('verify'))).status.differences).toEqual(none);
  });

  test('a value where the source has none is a difference, and is cleared, only under nulls: delete', async () => {
    await db.cql("UPDATE rows_copy SET tags = {'stale'} WHERE p = 1 AND c = 2");
    expect((await jobs.succeed(job('repair'))).status.differences).toEqual(none);
    const { status } = await jobs.succeed(job('repair', { target: { nulls: 'delete' } }));
    expect(status.differences).toEqual({ ...none, different: 1, repaired: 1 });
    expect(await all('rows_copy')).toEqual(await all('rows'));
  });

  test('a row that the application is writing to both sides is no false alarm', async () => {
    let writing = true;
    const application = (async () => {
      for (let turn = 0; writing; turn++) {
        const write = (table: string) =>
          `UPDATE ${table} SET v = 'live-${turn}' WHERE p = ${turn % 20} AND c = ${1000 + turn}`;
        await db.cql(`BEGIN UNLOGGED BATCH ${write('rows')}; ${write('rows_copy')} APPLY BATCH`);
      }
    })();
    const result = await jobs.run(job('verify', { source: { pageRows: 50 } }));
    writing = false;
    await application;
    expect(result).toMatchObject({ code: 0, status: { differences: none } });
  });

  test.each([
    [
      'below a quorum',
      { source: { consistency: 'LOCAL_ONE' } },
      /spec.source.consistency: with deleteExtra it must be LOCAL_QUORUM/,
    ],
    ['with where', { source: { where: 'p = 1' } }, /deleteExtra: .*source.where/],
    ['with a sample', { source: { sample: '50%' } }, /deleteExtra: .*source.sample/],
    ['with a filter', { filter: 'p > 1' }, /deleteExtra: .*filter/],
    ['with a plugin', { transform: { plugin: pluginOf('').plugin } }, /deleteExtra: .*transform/],
    ['for a write', { action: 'write' }, /deleteExtra: is only for action: repair/],
  ])('deleteExtra is refused %s', async (_, more, message) => {
    const { documents } = pluginOf('export default (row) => row');
    expect(await jobs.refuse(job('repair', { target: { deleteExtra: true }, ...more }), { documents })).toMatch(
      message,
    );
  });
});

test('preserved TTLs and writetimes are compared cell by cell, and a newer cell or tombstone beats a repair', async () => {
  const job = await pair('timed', '(id int PRIMARY KEY, v text, l list<int>, m map<int, int>)');
  for (let id = 1; id <= 7; id++) {
    await each(
      `INSERT INTO timed (id, v, l, m) VALUES (${id}, 'a', [1, 1], {1: 1}) USING TTL 9000 AND TIMESTAMP 2000`,
      `UPDATE timed USING TIMESTAMP 3000 SET l = l + [2], m = m + {2: 2} WHERE id = ${id}`,
    );
  }
  await jobs.succeed(job('write', { target: preserve, verifyAfter: true }));
  await each(
    "UPDATE timed USING TTL 5000 AND TIMESTAMP 4000 SET v = 'a' WHERE id = 1",
    'UPDATE timed USING TIMESTAMP 4000 SET m[2] = 2, l = l + [3] WHERE id = 2',
    "UPDATE timed_copy USING TIMESTAMP 5000 SET v = 'newer' WHERE id = 3",
    'DELETE FROM timed_copy USING TIMESTAMP 5000 WHERE id = 4',
    "INSERT INTO timed_copy (id, v) VALUES (50, 'extra') USING TIMESTAMP 6000",
  );
  const verified = await jobs.run(job('verify', { target: { ttl: preserve.ttl } }));
  expect(verified.status.firstDifferences).toContainEqual({
    row: 'id = 1',
    message: 'the target differs in the TTL of v',
  });
  const { status, code, warnings } = await jobs.run(job('repair', { target: { ...preserve, deleteExtra: true } }));
  expect(status.differences).toEqual({ missing: 1, different: 3, extra: 1, repaired: 3 });
  expect(status.firstDifferences).toContainEqual({
    row: 'id = 2',
    message: 'the target differs in l, the writetime of m; repaired',
  });
  expect(status.firstDifferences).toContainEqual({
    row: 'id = 4',
    message: expect.stringMatching(/not repaired: a newer cell or tombstone/),
  });
  expect({ code, warnings }).toEqual({ code: 3, warnings: ['NotRepaired'] });
  const cells = 'id, v, l, m, writetime(v), writetime(l), writetime(m)';
  expect(await all('timed_copy WHERE id IN (1, 2, 5, 50)', cells)).toEqual(
    await all('timed WHERE id IN (1, 2, 5)', cells),
  );
  await db.cql("INSERT INTO timed_copy (id, v) VALUES (50, 'caught up') USING TIMESTAMP 6001");
  expect(await db.cql('SELECT v FROM timed_copy WHERE id = 50')).toEqual([{ v: 'caught up' }]);
});

test('in a plain exact copy, one TTL or writetime that differs is found among equal rows', async () => {
  const job = await pair('plain', '(p int PRIMARY KEY, v text, w text)');
  for (let p = 0; p < 8; p++) {
    await db.cql(`INSERT INTO plain (p, v, w) VALUES (${p}, 'a', 'b') USING TTL ${p && 9000} AND TIMESTAMP 1000`);
  }
  await jobs.succeed(job('write', { target: preserve, verifyAfter: true }));
  await each(
    "UPDATE plain_copy USING TTL 9000 AND TIMESTAMP 1000 SET w = 'b' WHERE p = 0",
    "UPDATE plain_copy USING TTL 9600 AND TIMESTAMP 1000 SET w = 'b' WHERE p = 1",
    "UPDATE plain_copy USING TTL 9000 AND TIMESTAMP 1001 SET w = 'b' WHERE p = 2",
    "UPDATE plain_copy USING TTL 9000 AND TIMESTAMP 1001 SET v = 'A' WHERE p = 3",
  );
  const { status } = await jobs.run(job('verify', { source: { pageRows: 1 }, target: preserve }));
  expect(status.firstDifferences.map(({ row, message }) => `${row}: ${message}`).sort()).toEqual([
    'p = 0: the target differs in the TTL of w',
    'p = 1: the target differs in the TTL of w',
    'p = 2: the target differs in the writetime of w',
    'p = 3: the target differs in v',
  ]);
});

test('statics are compared and repaired, also in partitions that have no rows', async () => {
  const job = await pair('shared', '(p int, c int, s text STATIC, v text, PRIMARY KEY (p, c))');
  await each(
    "INSERT INTO shared (p, s) VALUES (1, 'alone')",
    "INSERT INTO shared (p, c, s, v) VALUES (2, 1, 'right', 'x')",
    "INSERT INTO shared (p, c, s, v) VALUES (3, 1, 'right', 'x')",
    "INSERT INTO shared_copy (p, c, s, v) VALUES (2, 1, 'wrong', 'x')",
    "INSERT INTO shared_copy (p, s) VALUES (3, 'right')",
    "INSERT INTO shared_copy (p, s) VALUES (4, 'extra')",
    "INSERT INTO shared_copy (p, c, s, v) VALUES (5, 1, 'extra', 'x')",
  );
  const { status } = await jobs.succeed(job('repair', { target: { deleteExtra: true } }));
  expect(status.differences).toEqual({ missing: 2, different: 1, extra: 2, repaired: 5 });
  expect(await all('shared_copy')).toEqual(await all('shared'));
});

test('counters that are made equal are repaired, and those that are added to are refused', async () => {
  const job = await pair('counts', '(id int PRIMARY KEY, hits counter)');
  await each(
    'UPDATE counts SET hits = hits + 5 WHERE id IN (1, 2, 3)',
    'UPDATE counts_copy SET hits = hits + 5 WHERE id = 1',
    'UPDATE counts_copy SET hits = hits + 9 WHERE id = 2',
  );
  expect((await jobs.succeed(job('repair'))).status.differences).toEqual({
    ...none,
    missing: 1,
    different: 1,
    repaired: 2,
  });
  expect(await all('counts_copy')).toEqual(await all('counts'));
  const columns = [{ name: 'id' }, { name: 'hits', modifier: 'add' }];
  expect(await jobs.refuse(job('repair', { target: { columns } }))).toMatch(
    /columns\[1\].modifier: a counter keeps no record/,
  );
  expect(await jobs.refuse(job('write', { target: { columns }, verifyAfter: true }))).toMatch(/cannot be verified/);
  expect(await all('counts_copy')).toEqual(await all('counts'));
});

test('for modifiers it checks that elements are there, as often as they were added, or gone', async () => {
  await db.cql('CREATE TABLE bags (id int PRIMARY KEY, l list<text>, s set<text>, m map<text, int>)');
  await each(
    "INSERT INTO bags (id, l, s, m) VALUES (1, ['z', 'a', 'a'], {'other'}, {'k': 1, 'other': 2})",
    "INSERT INTO bags (id, l, m) VALUES (2, ['a'], {'k': 1})",
    "INSERT INTO bags (id, l, s, m) VALUES (3, ['a', 'a'], {'gone'}, {'k': 1})",
    "INSERT INTO bags (id, l, m) VALUES (4, ['a', 'a'], {'k': 7})",
  );
  const rows = [1, 2, 3, 4, 5].flatMap((id) => [
    { id, l: 'a', s: 'gone' },
    { id, l: 'a', m: { k: 1 } },
  ]);
  const columns = [
    { name: 'id' },
    { name: 'l', modifier: 'append' },
    { name: 's', modifier: 'remove' },
    { name: 'm', modifier: 'add' },
  ];
  const spec = { source: { rows }, target: { table: 'bags', columns } };
  const { status } = await jobs.run({ ...spec, action: 'verify' });
  expect(status.firstDifferences).toEqual([
    { row: 'id = 2', message: 'the target differs in l' },
    { row: 'id = 3', message: 'the target differs in s' },
    { row: 'id = 4', message: 'the target differs in m' },
    { row: 'id = 5', message: 'it is missing from the target' },
  ]);
  expect(await jobs.refuse({ ...spec, action: 'repair' })).toMatch(/columns\[1\].modifier: a repair cannot tell where/);
});

test('a write that a newer cell beats fails its verifyAfter, and after does not run', async () => {
  await each(
    'CREATE TABLE by_name (name text PRIMARY KEY, id bigint)',
    `INSERT INTO by_name (name, id) VALUES ('b', 0) USING TIMESTAMP ${2n ** 62n}`,
  );
  const result = await jobs.run({
    source: {
      rows: [
        { name: 'a', id: 1 },
        { name: 'b', id: 2 },
      ],
    },
    target: { table: 'by_name' },
    verifyAfter: true,
    after: [`TRUNCATE ${db.keyspace}.by_name`],
  });
  expect(result).toMatchObject({
    code: 3,
    reason: 'DifferencesFound',
    status: { rows: { written: 2 }, differences: { ...none, different: 1 } },
  });
  expect(await all('by_name')).toHaveLength(2);
});

test('a backfill in place is verified against the columns that it was computed from', async () => {
  await each(
    'CREATE TABLE people (id int PRIMARY KEY, name text, upper text)',
    "INSERT INTO people (id, name) VALUES (1, 'ada')",
  );
  const spec = (column: string) => ({
    source: { table: 'people' },
    target: { table: 'people', columns: [{ name: 'id' }, { name: column, expr: 'upper(name)' }] },
  });
  expect((await jobs.run({ ...spec('upper'), action: 'verify' })).status.differences).toEqual({
    ...none,
    different: 1,
  });
  expect((await jobs.succeed({ ...spec('upper'), verifyAfter: true })).status.differences).toEqual(none);
  expect(await jobs.refuse({ ...spec('name'), verifyAfter: true })).toMatch(/nothing is left to compare with/);
});

test('in place, a verify cannot pass by comparing rows with themselves, or by passing over those that are too old', async () => {
  await each(
    'CREATE TABLE aging (id int PRIMARY KEY, v text)',
    `INSERT INTO aging (id, v) VALUES (1, 'old') USING TIMESTAMP ${Date.UTC(2020, 0)}000`,
    "INSERT INTO aging (id, v) VALUES (2, 'new')",
  );
  const spec = (ttl: object) => ({ source: { table: 'aging' }, target: { table: 'aging', ttl } });
  const retention = spec({ value: '30d', since: 'writetime' });
  expect((await jobs.run({ ...retention, action: 'verify' })).status.differences).toEqual({ ...none, different: 2 });
  expect(await jobs.refuse({ ...spec({ value: '30d' }), action: 'verify' })).toMatch(/compared with itself/);
  expect((await jobs.succeed({ ...retention, verifyAfter: true })).status.differences).toEqual(none);
  expect(await db.cql('SELECT id FROM aging')).toEqual([{ id: 2 }]);
});

test('under ifNotExists a repair writes the first of the rows that share a key, as the write does', async () => {
  await each(
    'CREATE TABLE visits (p int, c int, PRIMARY KEY (p, c))',
    'CREATE TABLE first_visits (p int PRIMARY KEY, c int)',
    ...[1, 2, 3].map((c) => `INSERT INTO visits (p, c) VALUES (0, ${c})`),
  );
  const target = { table: 'first_visits', ifNotExists: true };
  const { status } = await jobs.succeed({ action: 'repair', source: { table: 'visits' }, target });
  expect(await db.cql('SELECT c FROM first_visits')).toEqual([{ c: 1 }]);
  expect(status.differences).toEqual({ ...none, missing: 1, repaired: 1 });
});

test('a value that holds text which is not UTF-8 is compared by its bytes', async () => {
  const job = await pair('garbled', '(id text PRIMARY KEY, v frozen<tuple<text, int>>)');
  await each(
    'INSERT INTO garbled (id, v) VALUES (blobAsText(0xc080), (blobAsText(0xc080), 1))',
    'INSERT INTO garbled_copy (id, v) VALUES (blobAsText(0xc080), (blobAsText(0xc080), 2))',
  );
  expect((await jobs.run(job('verify'))).status.differences).toEqual({ ...none, different: 1 });
});

test('a load and a query are verified and repaired with their expressions, and a bad row is named once', async () => {
  await each('CREATE TABLE loaded (id int PRIMARY KEY, n int)', 'CREATE TABLE sums (id int PRIMARY KEY, n int)');
  const load = {
    source: { files: { url: scratchFile('x.csv', 'id,word\n1,10\n2,20\n3,many\n') } },
    target: { table: 'loaded', columns: [{ name: 'id' }, { name: 'n', expr: 'word::INT * 2' }] },
    badRows: { limit: 1 },
  };
  const { status } = await jobs.run({ ...load, verifyAfter: true });
  expect(status).toMatchObject({ phase: 'Succeeded', differences: none, rows: { written: 2, bad: 1 } });
  expect(status.firstBadRows).toHaveLength(1);
  await db.cql('UPDATE loaded SET n = 0 WHERE id = 2');
  const repaired = await jobs.run({ ...load, action: 'repair' });
  expect(repaired.status.differences).toEqual({ ...none, different: 1, repaired: 1 });
  const source = { sql: `SELECT 0 AS id, sum(n) AS n FROM ${db.keyspace}.loaded` };
  const summed = await jobs.succeed({ source, target: { table: 'sums' }, verifyAfter: true });
  expect(summed.status.differences).toEqual(none);
  expect(await db.cql('SELECT n FROM sums')).toEqual([{ n: 60 }]);
});

function readIfAny(path: string) {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

test('with several tables, a difference names its target, a bad row its source, and a warning its reason', async () => {
  await each(
    'CREATE TABLE first_half (id int PRIMARY KEY, v text)',
    'CREATE TABLE second_half (id int PRIMARY KEY, v text)',
    'CREATE TABLE halves (id int PRIMARY KEY, v int)',
    "INSERT INTO first_half (id, v) VALUES (1, '1')",
    "INSERT INTO second_half (id, v) VALUES (2, 'two')",
  );
  const source = { tables: ['first_half', 'second_half'] };
  const { status, stderr } = await jobs.run({
    action: 'verify',
    source,
    target: { table: 'halves' },
    badRows: { limit: 1 },
  });
  expect(status.firstDifferences).toMatchObject([{ row: `${db.keyspace}.halves: id = 1` }]);
  expect(status.firstBadRows).toMatchObject([{ row: `${db.keyspace}.second_half: id = 2` }]);
  expect(stderr).toContain('[ExtrasNotChecked]');
});
