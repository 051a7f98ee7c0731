import { useRing } from '../../support/ring.js';

const ROWS_PER_BATCH = 100;

/** A keyspace with the table `numbers`, and tables to copy it to or append it to. Call it at the top of a file. */
export function useTables({ rows, perPartition = 1, copies = [], lists = [] }) {
  const ring = useRing();
  const expected = Array.from({ length: rows }, (_, index) => ({
    id: Math.floor(index / perPartition),
    position: index % perPartition,
    word: `word ${index}`,
  }));

  beforeAll(async () => {
    for (const name of ['numbers', ...copies, ...lists]) {
      const type = lists.includes(name) ? 'list<text>' : 'text';
      await ring.cql(`CREATE TABLE ${name} (id int, position int, word ${type}, PRIMARY KEY (id, position))`);
    }
    const query = 'INSERT INTO numbers (id, position, word) VALUES (:id, :position, :word)';
    let next = 0;
    async function fill() {
      while (next < rows) {
        const batch = expected.slice(next, (next += ROWS_PER_BATCH)).map((params) => ({ query, params }));
        await ring.client.batch(batch, { prepare: true, logged: false });
      }
    }
    await Promise.all([fill(), fill(), fill(), fill()]);
  });

  const source = { keyspace: ring.keyspace, table: 'numbers' };
  return {
    ring,
    source,
    expected,
    appendedOnce: expected.map((row) => ({ ...row, word: [row.word] })),
    appendTo: (table) => ({ table, columns: [{ name: 'word', modifier: 'append' }], includeUnlisted: true }),
    /** A job with one executor, which writes one row. */
    oneRow: (table, id = 0) => ({
      source: { rows: [{ id, position: 0, word: 'inline' }] },
      target: { keyspace: ring.keyspace, table },
    }),
    /** A job that takes minutes until its rateLimit is lifted. */
    slow: (rowsPerSecond = 6) => ({ source: { ...source, pageRows: 2 }, rateLimit: { rowsPerSecond } }),
    async read(table) {
      const all = await ring.cql(`SELECT id, position, word FROM ${table}`);
      return all.sort((left, right) => left.id - right.id || left.position - right.position);
    },
  };
}
