import type { Checks } from './check.js';

const NEW_YEAR = '1704067200000000';

const by = (field: string, rows) => rows.sort((left, right) => (left[field] < right[field] ? -1 : 1));

/** A TTL counts down while the test runs. */
function expectTtl(found: unknown, given: number) {
  expect(found).toBeLessThanOrEqual(given);
  expect(found).toBeGreaterThan(given - 100);
}

export const checks: Checks = {
  'index-orders': {
    async verify({ cql }) {
      const rows = by('id', await cql('SELECT id, name, order_ids, origin, ttl(origin) AS life FROM shop.customers'));
      expect(rows.map(({ name, order_ids, origin }) => [name, order_ids.toSorted(), origin])).toEqual([
        ['Bakery', [100, 101, 103, 107], 'backfill'],
        ['Cafe', [102, 105, 108], 'backfill'],
        ['Diner', [104, 106, 109], 'backfill'],
      ]);
      expectTtl(rows[0].life, 30 * 86_400);
    },
  },
  'save-rows': {
    async verify({ cql }) {
      for (const table of ['words', 'swapped_words']) {
        expect(by('word', await cql(`SELECT * FROM guide.${table}`))).toEqual([
          { word: 'cat', count: 30 },
          { word: 'fox', count: 40 },
        ]);
      }
      expect(by('word', await cql('SELECT * FROM guide.word_numbers'))).toEqual([
        { word: 'cow', num: 60 },
        { word: 'dog', num: 50 },
      ]);
    },
  },
  'modify-collections': {
    async verify({ cql }) {
      const steps = ['PrependThree', 'PrependTwo', 'PrependOne', 'One', 'Two', 'Three'];
      expect(await cql('SELECT * FROM guide.collections')).toEqual([
        { id: 1, steps, tags: ['new'], sizes: { small: 1, large: 3 } },
      ]);
    },
  },
  'save-udt': {
    async verify({ cql }) {
      expect(await cql('SELECT * FROM guide.companies')).toEqual([
        { name: 'Bakery', address: { city: 'Oslo', street: 'Storgata', number: 12 } },
      ]);
    },
  },
  'ttl-and-writetime': {
    async verify({ cql }) {
      const rows = by('id', await cql('SELECT id, note, ttl(note) AS life, writetime(note) AS at FROM guide.tickets'));
      expect(rows.map(({ note }) => note)).toEqual(['fixed', 'short', 'medium', 'long']);
      [3600, 100, 200, 300].forEach((given, index) => expectTtl(rows[index].life, given));
      expect(String(rows[0].at)).toBe(NEW_YEAR);
    },
  },
  'create-tables': {
    async verify({ cql }) {
      const columns = await cql("SELECT * FROM system_schema.columns WHERE keyspace_name = 'guide'");
      const described = columns.map((column) =>
        ['table_name', 'column_name', 'type', 'kind', 'position', 'clustering_order']
          .map((key) => column[key])
          .join(' '),
      );
      expect(described).toEqual([
        'new_words count int regular -1 none',
        'new_words word text partition_key 0 none',
        'noted_words count bigint regular -1 none',
        'noted_words note text regular -1 none',
        'noted_words word text partition_key 0 none',
        'ranked_words count int clustering 0 desc',
        'ranked_words language text partition_key 0 none',
        'ranked_words word text clustering 1 asc',
      ]);
      for (const table of ['new_words', 'noted_words', 'ranked_words']) {
        const rows = await cql(`SELECT word, count FROM guide.${table}`);
        expect(rows.map(({ word, count }) => `${word} ${count}`).sort()).toEqual(['cow 60', 'dog 50']);
      }
    },
  },
  'select-and-convert': {
    async verify({ cql }) {
      const [row, ...others] = await cql('SELECT * FROM guide.user_report');
      expect([row.user_name, row.roles, String(row.v_at), others]).toEqual(['ada', '[admin, editor]', NEW_YEAR, []]);
      expectTtl(row.v_ttl, 86_400);
    },
  },
  'mapper-class': {
    async verify({ cql }) {
      expect(by('word', await cql('SELECT * FROM guide.shouted_words'))).toEqual([
        { word: 'CAT', count: 3, common: false },
        { word: 'FOX', count: 40, common: true },
      ]);
    },
  },
};
