import { useCassandra } from '../support/cassandra.js';
import { cassjob, jobsOn, manifest, manifestFile } from '../support/cli.js';

const EVERY_TYPE = {
  ascii: "'plain'",
  bigint: '-9223372036854775808',
  blob: '0x00ff',
  boolean: 'true',
  date: "'1066-10-14'",
  decimal: '1.500',
  double: '-0.0',
  duration: '1y2mo3d4h5ns',
  float: 'NaN',
  inet: "'::1'",
  int: 'blobAsInt(0x)',
  smallint: '-32768',
  text: "''",
  time: "'23:59:59.999999999'",
  timestamp: '9223372036854775807',
  timeuuid: '50554d6e-29bb-11e5-b345-feff819cdc9f',
  tinyint: '127',
  uuid: '123e4567-e89b-42d3-a456-426614174000',
  varint: '123456789012345678901234567890',
  'list<text>': "['b', 'a', 'b', '']",
  'set<frozen<list<int>>>': '{[1, 2], []}',
  'map<bigint, frozen<place>>': "{9007199254740993: {city: 'Zürich'}}",
  'frozen<set<int>>': '{}',
  'tuple<int, text, frozen<place>>': '(1, null, {zip: 8000})',
  place: "{city: '東京', zip: null}",
};

describe.each(['5.0', '4.1'] as const)('copying on Cassandra %s', (version) => {
  const db = useCassandra({ version });
  const jobs = jobsOn(db);
  const all = async (table: string, columns = '*') =>
    (await db.cql(`SELECT JSON ${columns} FROM ${table}`)).map((row) => row['[json]']).sort();
  const EVENTS = '(site text, day int, at int, kind text, user_name text, PRIMARY KEY ((site, day), at))';
  const events = Array.from({ length: 3000 }, (_, index) => ({
    site: `site-${index % 20}`,
    day: index % 3,
    at: index,
    kind: index % 7 === 0 ? null : `kind-${index % 2}`,
    user_name: `user-${index}`,
  }));
  const copied = async () => (await db.cql('SELECT * FROM copy')).sort((left, right) => left.at - right.at);

  beforeAll(async () => {
    await db.cql(`CREATE TABLE events ${EVENTS}`);
    await db.cql(`CREATE TABLE copy ${EVENTS}`);
    for (let start = 0; start < events.length; start += 100) {
      await Promise.all(
        events.slice(start, start + 100).map((row) => db.cql('INSERT INTO events JSON ?', [JSON.stringify(row)])),
      );
    }
  });

  beforeEach(() => db.cql('TRUNCATE copy'));

  test('every row arrives once, and the status counts them', async () => {
    const { status, warnings } = await jobs.succeed({ source: { table: 'events' }, target: { table: 'copy' } });
    expect(await copied()).toEqual(events);
    expect(status).toMatchObject({
      phase: 'Succeeded',
      progress: 100,
      rows: { read: 3000, written: 3000, filtered: 0, bad: 0 },
    });
    expect(status.conditions.map(({ type, status }) => `${type}=${status}`)).toEqual(['Ready=True', 'Complete=True']);
    expect(warnings).toEqual([]);
  });

  test('small pages and batches, and several executors, give the same result', async () => {
    const { status } = await jobs.succeed({
      source: { table: 'EVENTS', pageRows: 7, splitRows: 10, consistency: 'ONE' },
      target: { table: 'Copy', batch: { rows: 3, bytes: 200 }, concurrency: 2, consistency: 'ALL' },
      executors: { perHost: 4 },
    });
    expect(await copied()).toEqual(events);
    expect(status).toMatchObject({ rows: { read: 3000, written: 3000 }, executors: { total: 4, done: 4 } });
  });

  test.each([
    ["kind = 'kind-1'", (row) => row.kind === 'kind-1'],
    ['day = 1 AND at >= 2000', (row) => row.day === 1 && row.at >= 2000],
    ["site IN ('site-1', 'site-2') AND day = 2", (row) => ['site-1', 'site-2'].includes(row.site) && row.day === 2],
  ])('where %s takes just those rows', async (where, isTaken) => {
    await jobs.succeed({ source: { table: 'events', where, pageRows: 20 }, target: { table: 'copy' } });
    expect(await copied()).toEqual(events.filter(isTaken));
  });

  test('select renames fields, and names match whatever their case and underscores', async () => {
    const select = ['site', 'day', 'at', 'kind as userName', 'writetime(user_name) AS "Kind"'];
    await jobs.succeed({
      source: { table: 'events', select, where: "site = 'site-1' AND day = 1 AND at = 1" },
      target: { table: 'copy' },
    });
    const [{ written }] = await db.cql(
      "SELECT writetime(user_name) AS written FROM events WHERE site = 'site-1' AND day = 1 AND at = 1",
    );
    expect(await copied()).toEqual([{ site: 'site-1', day: 1, at: 1, user_name: 'kind-1', kind: String(written) }]);
  });

  test('columns take fields and constants, under another key', async () => {
    const columns = [
      { name: 'site', from: 'user_name' },
      { name: 'day', value: 9 },
      { name: 'at' },
      { name: 'kind', value: "it's'; --" },
    ];
    await jobs.succeed({ source: { table: 'events' }, target: { table: 'copy', columns } });
    expect(await copied()).toEqual(
      events.map(({ at, user_name }) => ({ site: user_name, day: 9, at, kind: "it's'; --", user_name: null })),
    );
  });

  test('under another key, scattered rows are converted and gathered into partitions, and a bad one is set aside', async () => {
    await db.cql('CREATE TABLE by_kind (kind text, at bigint, day text, PRIMARY KEY (kind, at))');
    const columns = [{ name: 'kind' }, { name: 'at' }, { name: 'day' }];
    const { status } = await jobs.run({
      source: { table: 'events', pageRows: 200 },
      filter: 'kind IS NOT NULL OR "at" = 7',
      target: { table: 'by_kind', columns },
      badRows: { limit: 1 },
    });
    const expected = events.filter(({ kind }) => kind).map(({ kind, at, day }) => ({ kind, at, day: String(day) }));
    const found = (await all('by_kind')).map((row) => JSON.parse(row));
    expect(found.sort((left, right) => left.at - right.at)).toEqual(expected);
    expect(status.rows).toMatchObject({ read: 3000, written: 2571, filtered: 428, bad: 1 });
  });

  test('a constant that makes a page many megabytes arrives in every row', async () => {
    const kind = 'x'.repeat(30_000);
    const target = { table: 'copy', columns: [{ name: 'kind', value: kind }], includeUnlisted: true };
    await jobs.succeed({ source: { table: 'events', where: "site = 'site-0'", splitRows: 1e6 }, target });
    expect(await copied()).toEqual(events.filter(({ site }) => site === 'site-0').map((row) => ({ ...row, kind })));
  });

  test.each([
    ['skip', 'kept'],
    ['delete', null],
  ])('with nulls: %s, a null in the source leaves %p in the target', async (nulls, expected) => {
    await db.cql("INSERT INTO copy (site, day, at, kind) VALUES ('site-0', 0, 0, 'kept')");
    await jobs.succeed({ source: { table: 'events', where: 'at = 0' }, target: { table: 'copy', nulls } });
    expect(await copied()).toEqual([{ ...events[0], kind: expected }]);
  });

  test('rows whose cells share one life keep it, and so do those among them whose cells do not', async () => {
    await db.cql(`CREATE TABLE aging ${EVENTS}`);
    const insert = (at: number, using: string, kind = "'k'") =>
      db.cql(`INSERT INTO aging (site, day, at, kind, user_name) VALUES ('s', 1, ${at}, ${kind}, 'u') USING ${using}`);
    await insert(1, 'TTL 5000 AND TIMESTAMP 1001');
    await insert(2, 'TIMESTAMP 1002');
    await insert(3, 'TTL 7000 AND TIMESTAMP 1003', 'null');
    await insert(4, 'TTL 5000 AND TIMESTAMP 1004');
    await db.cql(
      "UPDATE aging USING TTL 9000 AND TIMESTAMP 1004 SET kind = 'k' WHERE site = 's' AND day = 1 AND at = 4",
    );
    const target = { table: 'copy', ttl: { preserve: true }, writetime: { preserve: true } };
    await jobs.succeed({ source: { table: 'aging', pageRows: 3 }, target });
    const cells = 'at, kind, user_name, writetime(kind), writetime(user_name)';
    expect(await all('copy', cells)).toEqual(await all('aging', cells));
    const lives = await db.cql('SELECT ttl(kind) AS kind, ttl(user_name) AS name FROM copy');
    const thousands = (ttl: number | null) => ttl && Math.ceil((ttl + 1) / 1000);
    expect(lives.map(({ kind, name }) => [thousands(kind), thousands(name)])).toEqual([
      [5, 5],
      [null, null],
      [null, 7],
      [9, 5],
    ]);
  });

  test('every type passes through byte for byte', async () => {
    const types = { ...EVERY_TYPE, ...(version === '5.0' && { 'vector<float, 2>': '[1.5, -2]' }) };
    const names = Object.keys(types).map((_, index) => `c${index}`);
    const definition = `(id int PRIMARY KEY, ${Object.keys(types)
      .map((type, index) => `c${index} ${type}`)
      .join(', ')})`;
    await db.cql('CREATE TYPE place (city text, zip int)');
    await db.cql(`CREATE TABLE typed ${definition}`);
    await db.cql(`CREATE TABLE typed_copy ${definition}`);
    await db.cql(`INSERT INTO typed (id, ${names}) VALUES (1, ${Object.values(types)})`);
    await db.cql('INSERT INTO typed (id) VALUES (2)');
    await jobs.succeed({ source: { table: 'typed' }, target: { table: 'typed_copy' } });
    const asBytes = Object.keys(types).map((type, index) =>
      /^(?!blob|place)\w+$/.test(type) ? `${type}AsBlob(c${index})` : `c${index}`,
    );
    expect(await all('typed', `id, ${asBytes}`)).toHaveLength(2);
    expect(await all('typed_copy', `id, ${asBytes}`)).toEqual(await all('typed', `id, ${asBytes}`));
  });

  test('plan shows the mapping, the CQL, the work and the first rows, and changes nothing', async () => {
    const columns = [{ name: 'site' }, { name: 'day' }, { name: 'at' }, { name: 'kind', from: 'at' }];
    const { code, stdout } = await jobs.plan({
      source: { table: 'events', where: 'at = 8' },
      target: { table: 'copy', columns, ttl: { value: '1h' } },
    });
    expect(code).toBe(0);
    expect(stdout).toMatch(/kind +text +overwrite +← at +converted from int/);
    expect(stdout).toContain(
      `SELECT "site", "day", "at" FROM "${db.keyspace}"."events" WHERE token("site", "day") > ?`,
    );
    expect(stdout).toContain(
      `INSERT INTO "${db.keyspace}"."copy" ("site", "day", "at", "kind") VALUES (?, ?, ?, ?) USING TTL ?`,
    );
    expect(stdout).toContain("site = 'site-8', day = 2, at = 8: kind = '8' (ttl 3600)");
    expect(stdout).toMatch(new RegExp(`executor beside ${db.node.address} +100.0% +\\d+ splits`));
    expect(await copied()).toEqual([]);
  });

  test('jobs run in order on the host that --host names, and none runs after one has failed', async () => {
    const connection = { hosts: ['127.0.0.1:1'] };
    const { keyspace } = db;
    const job = (name: string, source: object, table = 'copy') =>
      manifest({ connection, source: { keyspace, ...source }, target: { table } }, name);
    const file = manifestFile(
      job('first', { table: 'events', where: 'at = 1' }),
      job('second', { table: 'events' }, 'nowhere'),
      job('third', { table: 'events' }),
    );
    const { code, stdout, stderr } = await cassjob('run', file, '--host', db.host, '--json');
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).phase),
    ).toEqual(['Succeeded', 'Failed']);
    expect(stderr).toContain('third: not run.');
    expect(code).toBe(2);
    expect(await copied()).toEqual([events[1]]);
  });
});
