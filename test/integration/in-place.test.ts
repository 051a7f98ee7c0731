import { createServer } from 'node:http';
import { useCassandra } from '../support/cassandra.js';
import { HOUR, microsecondsNow, tablesOn, THEN, until } from '../support/cells.js';
import { jobsOn, pluginOf } from '../support/cli.js';

jest.setTimeout(600_000);

const WIDE = '(p int, c int, s int STATIC, v int, w int, t set<int>, m map<int, int>, u trio, PRIMARY KEY (p, c))';
const NARROW = '(p int, c int, s int STATIC, v int, w int, PRIMARY KEY (p, c))';
const KEY = [{ name: 'p' }, { name: 'c' }];
const SINCE = { value: '10h', since: 'writetime' };
const using = (hours: number, timestamp = THEN) => `USING TTL ${hours * HOUR} AND TIMESTAMP ${timestamp}`;
const row = (p: number, c: number) => `WHERE p = ${p} AND c = ${c}`;

function setUp(version: '5.0' | '4.1') {
  const db = useCassandra({ version });
  const jobs = jobsOn(db);
  beforeAll(() => db.cql('CREATE TYPE trio (a int, b int, c int)'));
  const specOf = (table: string, target: object, source: object = {}) => ({
    source: { table, pageRows: 2, ...source },
    target: { table, ...target },
  });
  const rewrite = (table: string, target: object, source?: object) => jobs.succeed(specOf(table, target, source));
  return { db, jobs, specOf, rewrite, ...tablesOn(db) };
}

describe.each(['5.0', '4.1'] as const)('jobs in place on Cassandra %s', (version) => {
  const { db, jobs, specOf, rewrite, create, write, values, cells } = setUp(version);
  const filled = (clause: string) =>
    create(
      WIDE,
      `INSERT INTO $ (p, c, s, v, t, m, u) VALUES (1, 1, 1, 1, {1}, {1: 1}, {b: 1}) ${clause}`,
      ...[2, 3].map((c) => `INSERT INTO $ (p, c) VALUES (1, ${c}) ${clause}`),
      `INSERT INTO $ (p, s) VALUES (2, 2) ${clause}`,
    );

  test.concurrent('a TTL makes whole rows expire, keys and statics too', async () => {
    const table = await filled(using(0));
    await rewrite(table, { ttl: { value: 1 } });
    await until(async () => (await values(table)).length === 0);
    expect(await db.cql(`SELECT DISTINCT p FROM ${table}`)).toEqual([]);
  });

  test.concurrent('a TTL goes on at the start of the run, and 0 takes it off, with no value changed', async () => {
    const table = await filled(using(1));
    const before = await values(table);
    const columns = version === '5.0' ? 's, v, t, m, u' : 's, v';
    for (const [value, hours] of [
      ['30d', 720],
      [0, null],
    ]) {
      const start = microsecondsNow();
      await rewrite(table, { ttl: { value } });
      const [first, , , alone] = await cells(table, 'p, c', columns);
      const at = first.v[2];
      expect(at).toBeGreaterThan(start);
      expect([first.s, first.v, alone.s]).toEqual([
        [1, hours, at],
        [1, hours, at],
        [2, hours, at],
      ]);
      if (version === '5.0') {
        expect([first.t, first.m, first.u].map(([, ...lives]) => lives)).toEqual([
          [[hours], [at]],
          [[hours], [at]],
          [
            [null, hours, null],
            [null, at, null],
          ],
        ]);
      }
      expect(await values(table)).toEqual(before);
    }
  });

  test.concurrent('without ttl, lives stay as they are, and an added cell takes the longest in its row', async () => {
    const table = await create(
      `(p int PRIMARY KEY, v int, w int, added int) WITH default_time_to_live = ${9 * HOUR}`,
      `UPDATE $ ${using(1)} SET v = 1 WHERE p IN (1, 2)`,
      `UPDATE $ ${using(3)} SET w = 1 WHERE p = 1`,
      `UPDATE $ ${using(0)} SET w = 1 WHERE p = 2`,
    );
    await rewrite(table, {
      columns: [
        { name: 'v', value: 5 },
        { name: 'added', value: 6 },
      ],
      includeUnlisted: true,
    });
    const now = expect.any(Number);
    expect(await cells(table, 'p', 'v, w, added')).toEqual([
      { p: 1, v: [5, 1, now], w: [1, 3, THEN], added: [6, 3, now] },
      { p: 2, v: [5, 1, now], w: [1, null, THEN], added: [6, null, now] },
    ]);
  });

  test('what the application writes or deletes during the job wins', async () => {
    const table = await create('(p int, c int, v int, t set<int>, PRIMARY KEY (p, c))');
    const keys = Array.from({ length: 240 }, (_, c) => c);
    const seeds = keys.map((c) => `INSERT INTO $ (p, c, v, t) VALUES (1, ${c}, 0, {0, 1});`);
    await write(table, `BEGIN UNLOGGED BATCH USING TIMESTAMP ${THEN} ${seeds.join(' ')} APPLY BATCH`);
    // The plugin holds the job between its read and its write of a row, until the application has changed that row.
    const changes = [
      (c: number) => `UPDATE $ SET v = 7 ${row(1, c)}`,
      (c: number) => `DELETE FROM $ ${row(1, c)}`,
      (c: number) => `DELETE v FROM $ ${row(1, c)}`,
      (c: number) => `UPDATE $ SET t = t - {0} ${row(1, c)}`,
      (c: number) => `UPDATE $ SET t = {7} ${row(1, c)}`,
      (c: number) => `UPDATE $ SET t = t + {7} ${row(1, c)}`,
    ];
    const change = (c: number) => write(table, changes[c % changes.length](c));
    const application = createServer((request, response) => {
      const c = Number(request.url.slice(1));
      // The second half is changed before the job reads it.
      void Promise.all(c < 120 ? [change(c), change(c + 120)] : []).then(() => response.end());
    }).listen(0, '127.0.0.1');
    await new Promise((listening) => application.on('listening', listening));
    const { plugin, documents } = pluginOf(
      'export default async (row, { port }) => (await (await fetch(`http://127.0.0.1:${port}/${row.c}`)).text(), row);',
      { port: application.address()['port'] },
    );
    // Before 5.0, a set cannot be both read and written by a plugin in place.
    const columns = [...KEY, { name: 'v' }, version === '5.0' ? { name: 't' } : { name: 't', value: [0, 1] }];
    const select = version === '5.0' ? ['*'] : ['p', 'c', 'v'];
    try {
      await jobs.succeed(
        { ...specOf(table, { columns, ttl: { value: '5h' } }, { select, pageRows: 20 }), transform: { plugin } },
        { documents },
      );
    } finally {
      application.close();
    }
    const results = [
      { v: 7, t: [0, 1] },
      undefined,
      { t: [0, 1] },
      { v: 0, t: [1] },
      { v: 0, t: [7] },
      { v: 0, t: [0, 1, 7] },
    ];
    const surviving = keys.filter((c) => results[c % 6]);
    expect(await values(table)).toEqual(surviving.map((c) => ({ p: 1, c, ...results[c % 6] })));
    const lives = await cells(table, 'p, c', version === '5.0' ? 'v, t' : 'v');
    expect(lives.map(({ v }) => v?.[1])).toEqual(surviving.map((c) => [null, 0, undefined, 5, 5, 5][c % 6]));
    if (version === '5.0') {
      expect(lives.map(({ t }) => t[1])).toEqual(
        surviving.map((c) => [[5, 5], [], [5, 5], [5], [null], [5, 5, null]][c % 6]),
      );
    }
  });

  if (version === '4.1') {
    test.concurrent('ttl.since is refused for a non-frozen column, whose age cannot be read', async () => {
      expect(await jobs.refuse(specOf(await create(WIDE), { ttl: SINCE }))).toMatch(/ttl\.since.*the age of "m"/);
    });
    return;
  }

  test('a writer that runs freely beside a job with ttl.since loses nothing', async () => {
    const table = await create('(p int, c int, v int, m map<int, int>, PRIMARY KEY (p, c))');
    const keys = Array.from({ length: 200 }, (_, c) => c);
    const hoursAgo = (c: number) => microsecondsNow() - (c % 2 ? 20 : 2) * HOUR * 1e6;
    const seeds = keys.map((c) => `INSERT INTO $ (p, c, v, m) VALUES (1, ${c}, 0, {0: 0}) ${using(0, hoursAgo(c))};`);
    await write(table, `BEGIN UNLOGGED BATCH ${seeds.join(' ')} APPLY BATCH`);
    const expected = new Map(keys.filter((c) => c % 2 === 0).map((c) => [c, { v: 0, m: { 0: 0 } } as object]));
    let running = true;
    const job = rewrite(table, { ttl: SINCE }).finally(() => (running = false));
    for (let turn = 1; running; turn++) {
      const c = (turn * 37) % 150;
      if (turn % 7 === 0) {
        await write(table, `DELETE FROM $ ${row(1, c)}`);
        expected.delete(c);
      } else {
        await write(table, `UPDATE $ SET v = ${turn}, m[1] = ${turn} ${row(1, c)}`);
        expected.set(c, { v: turn, m: { ...expected.get(c)?.['m'], 1: turn } });
      }
    }
    await job;
    expect(await values(table)).toEqual(
      keys.filter((c) => expected.has(c)).map((c) => ({ p: 1, c, ...expected.get(c) })),
    );
  });

  test.concurrent(
    'ttl.since counts from each cell and element, removes what is past, and agrees with a second run',
    async () => {
      const now = microsecondsNow();
      const ago = (hours: number) => now - hours * HOUR * 1e6;
      const aged = (hours: number) => using(0, ago(hours));
      const everything = (p: number) =>
        `INSERT INTO $ (p, c, s, v, l, t, m, u) VALUES (${p}, 1, 1, 1, [1, 2], {1}, {1: 1}, {a: 1})`;
      const table = await create(
        WIDE.replace('v int', 'v int, l list<int>'),
        `${everything(1)} ${aged(20)}`,
        `UPDATE $ ${aged(15)} SET l = l + [3], t = t + {3}, m[3] = 3, u.b = 3 ${row(1, 1)}`,
        `UPDATE $ ${aged(4)} SET w = 4, l = l + [1], t = t + {4}, m[4] = 4, u.c = 4 ${row(1, 1)}`,
        `UPDATE $ ${aged(1)} SET l = [5] + l, t = t + {5} ${row(1, 1)}`,
        `${everything(2)} ${aged(3)}`,
        `${everything(3)} ${aged(20)}`,
        `INSERT INTO $ (p, s) VALUES (4, 1) ${aged(2)}`,
        `INSERT INTO $ (p, c) VALUES (5, 1) ${aged(20)}`,
        `${everything(6)} ${aged(20)}`,
        `UPDATE $ ${aged(2)} SET w = 1 ${row(6, 1)}`,
      );
      for (const run of [1, 2]) {
        await rewrite(table, { ttl: SINCE, exclusive: true });
        const [one, two, three, four] = [1, 2, 3, 4].map((hours) => ago(hours) + run);
        expect(await cells(table, 'p, c', 's, v, w, l, t, m, u')).toEqual([
          {
            p: 1,
            c: 1,
            w: [4, 6, four],
            l: [
              [5, 1],
              [9, 6],
              [one, four],
            ],
            t: [
              [4, 5],
              [6, 9],
              [four, one],
            ],
            m: [{ 4: 4 }, [6], [four]],
            u: [{ a: null, b: null, c: 4 }, [null, null, 6], [null, null, four]],
          },
          {
            p: 2,
            c: 1,
            s: [1, 7, three],
            v: [1, 7, three],
            l: [
              [1, 2],
              [7, 7],
              [three, three],
            ],
            t: [[1], [7], [three]],
            m: [{ 1: 1 }, [7], [three]],
            u: [{ a: 1, b: null, c: null }, [7, null, null], [three, null, null]],
          },
          { p: 4, s: [1, 8, two] },
          { p: 5, c: 1 },
          { p: 6, c: 1, w: [1, 8, two] },
        ]);
      }
    },
  );

  test.concurrent(
    'with ttl.since keys expire too, and a writetime that is no time in microseconds is a bad row',
    async () => {
      const table = await create(
        NARROW,
        'INSERT INTO $ (p, c, v) VALUES (1, 1, 1)',
        'INSERT INTO $ (p, c) VALUES (2, 1)',
        `INSERT INTO $ (p, c, v) VALUES (3, 1, 1) ${using(0, THEN / 1000)}`,
        `INSERT INTO $ (p, c, v) VALUES (4, 1, 1) ${using(0, THEN * 1000)}`,
      );
      const { code, status } = await jobs.run({
        ...specOf(table, { ttl: { ...SINCE, value: 6 } }),
        badRows: { limit: 2 },
      });
      expect([code, status.rows.bad]).toEqual([3, 2]);
      await until(async () => (await values(table)).length <= 2);
      expect(await cells(table, 'p', 'v')).toEqual([
        { p: 3, v: [1, null, THEN / 1000] },
        { p: 4, v: [1, null, THEN * 1000] },
      ]);
    },
  );

  test.concurrent('a preserved writetime moves by a microsecond, so that the new cell wins', async () => {
    const table = await create(NARROW, `INSERT INTO $ (p, c, v, w) VALUES (1, 1, 9, 9) ${using(1)}`);
    const columns = [...KEY, { name: 'v' }, { name: 'w', value: 1 }];
    await rewrite(table, { columns, ttl: { value: 0 }, writetime: { preserve: true } });
    expect(await cells(table, 'p', 'v, w')).toEqual([{ p: 1, v: [9, null, THEN + 1], w: [1, null, THEN + 1] }]);
  });

  test.concurrent('cells from the future stay as they are, with a warning', async () => {
    const table = await create(NARROW, `INSERT INTO $ (p, c, v) VALUES (1, 1, 1) ${using(0, THEN * 1000)}`);
    expect((await rewrite(table, { ttl: { value: '1h' } })).warnings).toEqual(['CellsFromTheFuture']);
    expect(await cells(table, 'p', 'v')).toEqual([{ p: 1, v: [1, null, THEN * 1000] }]);
  });

  test.concurrent('a job that selects some rows of a partition leaves its statics alone', async () => {
    const table = await create(NARROW, `UPDATE $ ${using(0)} SET s = 1, v = 1 WHERE p IN (1, 2) AND c IN (1, 2)`);
    expect((await rewrite(table, { ttl: { value: '1h' } }, { where: 'c = 2' })).warnings).toEqual(['StaticsLeftAlone']);
    await rewrite(table, { ttl: { value: '2h' } }, { where: 'p = 2' });
    const hours = (await cells(table, 'p, c', 's, v')).map(({ s, v }) => [s[1], v[1]]);
    expect(hours).toEqual([
      [null, null],
      [null, 1],
      [2, 2],
      [2, 2],
    ]);
  });

  test.concurrent('a TTL for each row leaves the statics alone too', async () => {
    const table = await create(
      NARROW,
      ...[1, 2].map((c) => `UPDATE $ ${using(0)} SET s = 1, v = ${c * HOUR} ${row(1, c)}`),
    );
    expect((await rewrite(table, { ttl: { from: 'v' } })).warnings).toEqual(['StaticsLeftAlone']);
    expect((await cells(table, 'p, c', 's, v')).map(({ s, v }) => [s[1], v[1]])).toEqual([
      [null, 1],
      [null, 2],
    ]);
  });

  test.concurrent('columns are swapped and lists appended to once, over many pages', async () => {
    const table = await create(
      '(p int, c int, s list<int> STATIC, v int, w int, l list<int>, PRIMARY KEY (p, c))',
      `UPDATE $ ${using(3)} SET v = 1, w = 2, l = [0] WHERE p IN (1, 2) AND c IN (1, 2, 3)`,
      `UPDATE $ ${using(4)} SET s = [0] WHERE p IN (1, 2)`,
    );
    const swapped = [
      { name: 'v', from: 'w' },
      { name: 'w', from: 'v' },
    ];
    const appended = [
      { name: 'l', from: 'c', modifier: 'append' },
      { name: 's', from: 'p', modifier: 'append' },
    ];
    await rewrite(table, { columns: [...KEY, ...swapped, ...appended] });
    const expected = [1, 2].flatMap((p) =>
      [1, 2, 3].map((c) => ({
        p,
        c,
        s: [
          [0, p],
          [4, 4],
        ],
        v: [2, 3],
        w: [1, 3],
        l: [
          [0, c],
          [3, 3],
        ],
      })),
    );
    const held = await cells(table, 'p, c', 's, v, w, l');
    held.forEach(({ s, v, w, l }) => [s, v, w, l].forEach((cell) => cell.pop()));
    expect(held).toEqual(expected);
  });

  test.concurrent('a plugin keeps lives and statics as they are, and cannot change a key', async () => {
    const table = await create(
      WIDE,
      `UPDATE $ ${using(1)} SET s = 1, v = 1, m[1] = 1 WHERE p = 1 AND c IN (1, 2, 3)`,
      `UPDATE $ ${using(2)} SET m[2] = 2 WHERE p = 1 AND c IN (1, 2, 3)`,
    );
    const { plugin, documents } = pluginOf(
      'export default (row) => [{ ...row, s: 9, v: row.v + 1, w: 5 }, undefined, { ...row, c: 4 }][row.c - 1];',
    );
    const { code, status } = await jobs.run(
      { ...specOf(table, {}), transform: { plugin }, badRows: { limit: 1 } },
      { documents },
    );
    expect([code, status.rows]).toMatchObject([3, { read: 3, written: 1, filtered: 1, bad: 1 }]);
    const untouched = { p: 1, s: [1, 1, THEN], v: [1, 1, THEN], m: [{ 1: 1, 2: 2 }, [1, 2], [THEN, THEN]] };
    const now = expect.any(Number);
    expect(await cells(table, 'p, c', 's, v, w, m')).toEqual([
      { ...untouched, c: 1, v: [2, 1, now], w: [5, 2, now], m: [{ 1: 1, 2: 2 }, [1, 2], [now, now]] },
      { ...untouched, c: 2 },
      { ...untouched, c: 3 },
    ]);
  });

  describe('refusals', () => {
    let table: string;
    beforeAll(async () => {
      table = await create('(p int, c int, s int STATIC, v int, at bigint, l list<int>, PRIMARY KEY (p, c))');
    });
    const listing = (...columns: object[]) => ({ columns: [...KEY, ...columns] });
    const aliased = { select: ['*', 'writetime(v) as stamp'] };

    test.concurrent.each([
      [
        'a changed key',
        { columns: [{ name: 'p' }, { name: 'c', from: 'v' }] },
        {},
        /columns\[1\].*"c" is a key column/,
      ],
      ['a list without exclusive', { ttl: { value: '1h' } }, {}, /target\.exclusive.*"l" is a non-frozen list/],
      ['a static set by some rows', listing({ name: 's', value: 1 }), { where: 'v = 1' }, /"s" is static/],
      [
        'a static from a row',
        listing({ name: 's', from: 'at' }),
        { select: ['p', 'c', 'ttl(v) as at'] },
        /differs from row to row/,
      ],
      [
        'a static that where tests',
        listing({ name: 's', value: 2 }, { name: 'v', value: 2 }),
        { where: 's = 1' },
        /tested by source\.where/,
      ],
      [
        'a shifted writetime',
        { ...listing({ name: 'v' }), writetime: { preserve: true, offset: 5 } },
        {},
        /shifted twice/,
      ],
      [
        'its own output, under an alias',
        { ...listing({ name: 'v', value: 1 }, { name: 'at', from: 'stamp' }), writetime: { value: THEN } },
        aliased,
        /"v" is both changed and read/,
      ],
      [
        'its own output, as the writetime',
        { ...listing({ name: 'v' }), writetime: { from: 'stamp', offset: 1 } },
        aliased,
        /"v" is both changed and read/,
      ],
    ])('%s', async (_name, target, source, message) => {
      expect(await jobs.refuse(specOf(table, target, source))).toMatch(message);
    });
  });
});
