import { allRows, plainClient } from '../../sandbox/cassandra/client.js';
import { sharedCassandra } from '../../sandbox/cassandra/index.js';
import type { Checks } from './check.js';

export const checks: Checks = {
  'migrate-and-verify': {
    versions: ['4.1'],
    prepare: async ({ manifest }) =>
      manifest.replace('cassandra.new-cluster.svc', JSON.stringify((await sharedCassandra('5.0')).host)),
    async verify({ result: { status } }) {
      const keyspace = status.target.split('.')[0];
      const client = plainClient((await sharedCassandra('5.0')).host);
      try {
        const [book] = await allRows(client, `SELECT title, writetime(title) AS written FROM ${keyspace}.books`);
        const [loan] = await allRows(client, `SELECT reader, ttl(due) AS life FROM ${keyspace}.loans`);
        expect([book.title, String(book.written), loan.reader]).toEqual(['Atlas', '1700000000000000', 7]);
        expect(loan.life).toBeGreaterThan(86_000);
        expect(status.differences).toEqual({ missing: 0, different: 0, extra: 0, repaired: 0 });
      } finally {
        await client.execute(`DROP KEYSPACE IF EXISTS ${keyspace}`).finally(() => client.shutdown());
      }
    },
  },
};
