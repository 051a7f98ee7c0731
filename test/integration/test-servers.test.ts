import { useCassandra } from '../support/cassandra.js';

describe.each(['5.0', '4.1'] as const)('the shared Cassandra %s', (version) => {
  const cassandra = useCassandra({ version });

  it('is the release that its name says', async () => {
    const [local] = await cassandra.cql('SELECT release_version FROM system.local');
    expect(local.release_version.slice(0, 3)).toBe(version);
  });

  it('gives independent reads every page of a table', async () => {
    await cassandra.cql('CREATE TABLE numbers (part int, n int, PRIMARY KEY (part, n))');
    const numbers = Array.from({ length: 5001 }, (_, n) => n);
    const inserts = numbers.map((n) => ({ query: 'INSERT INTO numbers (part, n) VALUES (0, ?)', params: [n] }));
    await cassandra.client.batch(inserts, { prepare: true, logged: false });
    expect(await cassandra.cql('SELECT n FROM numbers')).toEqual(numbers.map((n) => ({ n })));
  });
});
