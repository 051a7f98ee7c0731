import { useCassandra } from '../support/cassandra.js';
import { HOUR, microsecondsNow, tablesOn, THEN } from '../support/cells.js';
import { jobsOn } from '../support/cli.js';

const db = useCassandra();
const jobs = jobsOn(db);
const { create, values, cells } = tablesOn(db);

const DEFINITION = `(p int PRIMARY KEY, v int, a list<int>, b list<int>, t set<int>, m map<int, int>) WITH default_time_to_live = ${9 * HOUR}`;
const MODIFIERS = { a: 'append', b: 'prepend', t: 'add', m: 'add' };
const NOW = 'now';

describe.each([
  ['overwrites', {}],
  ['modifiers', MODIFIERS],
])('with %s', (_name, modifiers) => {
  test.concurrent.each([
    ['a constant TTL', { ttl: { value: '2h' } }, [2, 2, 2], [NOW, NOW, NOW]],
    ['a TTL for each row', { ttl: { from: 'life' } }, [3, null, 9], [NOW, NOW, NOW]],
    ['a constant writetime', { writetime: { value: THEN } }, [9, 9, 9], [THEN, THEN, THEN]],
    ['a writetime for each row', { writetime: { from: 'at' } }, [9, 9, 9], [THEN + 1, THEN + 2, NOW]],
    [
      'both for each row',
      { ttl: { from: 'life' }, writetime: { from: 'at', offset: -1 } },
      [3, null, 9],
      [THEN, THEN + 1, NOW],
    ],
  ])('%s reaches every cell', async (_case, timing, hours, writetimes) => {
    const table = await create(DEFINITION);
    const rows = [{ life: 3 * HOUR, at: THEN + 1 }, { life: 0, at: '2023-11-14T22:13:20.000002Z' }, {}].map(
      (times, p) => ({ p, v: 1, a: [1], b: [1], t: [1], m: { 1: 1 }, ...times }),
    );
    const columns = ['p', 'v', 'a', 'b', 't', 'm'].map((name) => ({ name, modifier: modifiers[name] }));
    const start = microsecondsNow();
    await jobs.succeed({ source: { rows }, target: { table, columns, ...timing } });
    const lives = (await cells(table, 'p', 'v, a, b, t, m')).map(({ v, a, b, t, m }) =>
      [v, a, b, t, m].map(([, left, at]) => [[left].flat()[0], [at].flat()[0] > start ? NOW : [at].flat()[0]]),
    );
    expect(lives).toEqual(hours.map((left, p) => Array(5).fill([left, writetimes[p]])));
  });
});

test.concurrent('a remove takes only what was written at or before its writetime', async () => {
  const table = await create(
    DEFINITION,
    `INSERT INTO $ (p, a, t, m) VALUES (1, [1], {1}, {1: 1}) USING TIMESTAMP ${THEN}`,
    `UPDATE $ USING TIMESTAMP ${THEN + 1} SET a = a + [2], t = t + {2}, m[2] = 2 WHERE p = 1`,
  );
  const columns = [{ name: 'p' }, ...['a', 't', 'm'].map((name) => ({ name, value: [1, 2], modifier: 'remove' }))];
  await jobs.succeed({ source: { rows: [{ p: 1 }] }, target: { table, columns, writetime: { value: THEN } } });
  expect(await values(table)).toEqual([{ p: 1, a: [2], t: [2], m: { 2: 2 } }]);
});

test.concurrent('TTL and writetime can come from the cells and columns of a table', async () => {
  const source = await create(
    '(p int PRIMARY KEY, v int, at timestamp)',
    `INSERT INTO $ (p, v, at) VALUES (1, 1, ${THEN / 1000}) USING TTL ${2 * HOUR}`,
  );
  const table = await create(DEFINITION);
  const timing = { ttl: { from: 'life' }, writetime: { from: 'at' } };
  await jobs.succeed({ source: { table: source, select: ['*', 'ttl(v) as life'] }, target: { table, ...timing } });
  expect(await cells(table, 'p', 'v')).toEqual([{ p: 1, v: [1, 2, THEN] }]);
});

test.concurrent('a copy with ttl.since leaves out what is past', async () => {
  const aged = (p: number, hours: number) =>
    `INSERT INTO $ (p, v, t) VALUES (${p}, 1, {1}) USING TIMESTAMP ${microsecondsNow() - hours * HOUR * 1e6}`;
  const [source, table] = [await create(DEFINITION, aged(1, 2), aged(2, 6)), await create(DEFINITION)];
  await jobs.succeed({ source: { table: source }, target: { table, ttl: { value: '5h', since: 'writetime' } } });
  const now = expect.any(Number);
  expect(await cells(table, 'p', 'v, t')).toEqual([{ p: 1, v: [1, 3, now], t: [[1], [3], [now]] }]);
});

describe('values out of range', () => {
  const PAST_2038 = 7000 * 24 * HOUR;
  let table: string;
  beforeAll(async () => {
    table = await create(DEFINITION);
  });

  test.concurrent.each([
    [-1, /ttl\.value/],
    ['7301d', /ttl\.value.*20 years/],
    [PAST_2038, /ttl\.value.*ends after 2038-01-19/],
  ])('a constant TTL of %s is refused', async (value, message) => {
    expect(await jobs.refuse({ source: { rows: [{ p: 0 }] }, target: { table, ttl: { value } } })).toMatch(message);
  });

  test.concurrent('in a row, each of those makes a bad row', async () => {
    const own = await create(DEFINITION);
    const rows = [HOUR, -1, 7301 * 24 * HOUR, PAST_2038].map((life, p) => ({ p, v: 1, life }));
    const { code, status } = await jobs.run({
      source: { rows },
      target: { table: own, ttl: { from: 'life' } },
      badRows: { limit: 3 },
    });
    expect([code, status.rows]).toMatchObject([3, { written: 1, bad: 3 }]);
    expect(await values(own)).toEqual([{ p: 0, v: 1 }]);
  });

  const inTwoDays = microsecondsNow() + 48 * HOUR * 1e6;
  test.concurrent.each([
    ['in seconds', 1, THEN / 1e6, false, 'WritetimeLooksWrong'],
    ['in milliseconds, from a row', 2, THEN / 1000, true, 'WritetimeLooksWrong'],
    ['in two days', 3, inTwoDays, false, 'WritetimeInFuture'],
    ['in two days, from a row', 4, inTwoDays, true, 'WritetimeInFuture'],
  ])('a writetime %s is used, with a warning', async (_name, p, at, perRow, reason) => {
    const target = {
      table,
      columns: [{ name: 'p' }, { name: 'v' }],
      writetime: perRow ? { from: 'at' } : { value: at },
    };
    expect((await jobs.succeed({ source: { rows: [{ p, v: 1, at }] }, target })).warnings).toEqual([reason]);
    expect(await cells(table, 'p', 'v')).toContainEqual({ p, v: [1, 9, at] });
  });
});
