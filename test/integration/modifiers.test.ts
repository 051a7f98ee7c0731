import { useCassandra } from '../support/cassandra.js';
import { jobsOn } from '../support/cli.js';

describe.each(['5.0', '4.1'] as const)('modifiers on Cassandra %s', (version) => {
  const db = useCassandra({ version });
  const jobs = jobsOn(db);
  const read = async (id: number) => (await db.cql('SELECT l, s, m, v FROM t WHERE id = ?', [id]))[0];
  const write = (rows: object[], modifiers: Record<string, string>, more = {}) =>
    jobs.succeed({
      source: { rows },
      target: {
        table: 't',
        columns: [{ name: 'id' }, ...Object.entries(modifiers).map(([name, modifier]) => ({ name, modifier }))],
        ...more,
      },
    });
  const seed = (id: number) =>
    db.cql("INSERT INTO t (id, l, s, m, v) VALUES (?, ['a', 'b', 'a'], {'a', 'b'}, {'a': 1, 'b': 2}, 'old')", [id]);
  const seeded = { l: ['a', 'b', 'a'], s: ['a', 'b'], m: { a: 1, b: 2 }, v: 'old' };

  beforeAll(() => db.cql('CREATE TABLE t (id int PRIMARY KEY, l list<text>, s set<text>, m map<text, int>, v text)'));

  test('overwrite replaces each kind of collection', async () => {
    await seed(1);
    await write([{ id: 1, l: ['z'], s: ['z'], m: { z: 9 } }], { l: 'overwrite', s: 'overwrite', m: 'overwrite' });
    expect(await read(1)).toEqual({ l: ['z'], s: ['z'], m: { z: 9 }, v: 'old' });
  });

  test('append goes at the end of a list, adds to a set and puts into a map', async () => {
    await seed(2);
    await write([{ id: 2, l: ['c', 'a'], s: ['c'], m: { b: 7, c: 3 } }], { l: 'append', s: 'add', m: 'append' });
    expect(await read(2)).toEqual({
      l: ['a', 'b', 'a', 'c', 'a'],
      s: ['a', 'b', 'c'],
      m: { a: 1, b: 7, c: 3 },
      v: 'old',
    });
  });

  test('rows with one key are applied in their order', async () => {
    const rows = (...words: string[]) =>
      words.map((word, index) => ({ id: 3, l: word, m: { k: 9 - index }, v: `v${9 - index}` }));
    await write(rows('One', 'Two', 'Three'), { l: 'append', m: 'add', v: 'overwrite' });
    await write(rows('PrependOne', 'PrependTwo', 'PrependThree'), { l: 'prepend' });
    expect(await read(3)).toEqual({
      l: ['PrependThree', 'PrependTwo', 'PrependOne', 'One', 'Two', 'Three'],
      s: null,
      m: { k: 7 },
      v: 'v7',
    });
  });

  test('remove takes every equal element from a list, and entries from a map by key', async () => {
    await Promise.all([seed(4), seed(5)]);
    const rows = [
      { id: 4, l: 'a', s: ['a'], m: ['a'] },
      { id: 5, m: { b: 99 } },
    ];
    await write(rows, { l: 'remove', s: 'remove', m: 'remove' });
    expect(await read(4)).toEqual({ l: ['b'], s: ['b'], m: { b: 2 }, v: 'old' });
    expect(await read(5)).toEqual({ ...seeded, m: { a: 1 } });
  });

  test('a null or empty collection changes nothing, whatever the modifier', async () => {
    await Promise.all([seed(6), seed(7)]);
    await write(
      [
        { id: 6, l: [], s: [], m: {} },
        { id: 7, v: 'new' },
      ],
      { l: 'append', s: 'overwrite', m: 'remove', v: 'overwrite' },
    );
    expect(await read(6)).toEqual(seeded);
    expect(await read(7)).toEqual({ ...seeded, v: 'new' });
  });

  test('nulls: delete clears what is overwritten, and nothing that is only added to', async () => {
    await seed(8);
    const rows = [
      { id: 8, s: [] },
      { id: 80, l: 'x', m: { x: 1 }, v: 'x' },
    ];
    await write(rows, { l: 'append', s: 'overwrite', m: 'overwrite', v: 'overwrite' }, { nulls: 'delete' });
    expect(await read(8)).toEqual({ l: seeded.l, s: null, m: null, v: null });
  });

  test('TTL and writetime reach a write that has a modifier', async () => {
    await write(
      [{ id: 9, l: 'x', v: 'x' }],
      { l: 'append', v: 'overwrite' },
      { ttl: { value: '1h' }, writetime: { value: '2024-01-01T00:00:00Z' } },
    );
    const [{ life, at }] = await db.cql('SELECT ttl(v) AS life, writetime(v) AS at FROM t WHERE id = 9');
    expect(life).toBeGreaterThan(3400);
    expect(life).toBeLessThanOrEqual(3600);
    expect(String(at)).toBe('1704067200000000');
    await db.cql('DELETE l FROM t USING TIMESTAMP 1704067199999999 WHERE id = 9');
    expect((await read(9)).l).toEqual(['x']);
    await db.cql('DELETE l FROM t USING TIMESTAMP 1704067200000000 WHERE id = 9');
    expect((await read(9)).l).toBeNull();
  });

  test('many rows of a table append to few, each once', async () => {
    await db.cql('CREATE TABLE orders (id int PRIMARY KEY, customer int, note text)');
    const ids = Array.from({ length: 600 }, (_, id) => id);
    await Promise.all(ids.map((id) => db.cql('INSERT INTO orders (id, customer) VALUES (?, ?)', [id, 100 + (id % 3)])));
    const columns = [
      { name: 'id', from: 'customer' },
      { name: 'l', from: 'id', modifier: 'append' },
      { name: 'v', value: 'backfill' },
    ];
    const { status } = await jobs.succeed({
      source: { table: 'orders', pageRows: 37 },
      target: { table: 't', columns },
    });
    expect(status.rows).toMatchObject({ read: 600, written: 600, doubtful: 0 });
    for (const customer of [0, 1, 2]) {
      const { l, v } = await read(100 + customer);
      expect(l.map(Number).sort((a, b) => a - b)).toEqual(ids.filter((id) => id % 3 === customer));
      expect(v).toBe('backfill');
    }
  });
});
