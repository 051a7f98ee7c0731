// The copy that one would write by hand with cassandra-driver: decoded rows, sent by client.batch.
import driver from 'cassandra-driver';
import type { types } from 'cassandra-driver';

const IN_FLIGHT = 32;
const [host = '', keyspace, source, grouping] = process.argv.slice(2);
const client = new driver.Client({
  contactPoints: [host],
  localDataCenter: 'datacenter1',
  keyspace,
  socketOptions: { readTimeout: 60_000 },
});

function batchesOf(rows: types.Row[]): unknown[][][] {
  const batches: unknown[][][] = [];
  for (const values of rows.map((row) => row.values() as unknown[])) {
    const last = batches.at(-1);
    if (last && (grouping === 'partition' ? last[0]![0] === values[0] : last.length < 10)) {
      last.push(values);
    } else {
      batches.push([values]);
    }
  }
  return batches;
}

async function write({ rows, columns }: types.ResultSet): Promise<void> {
  const query = `INSERT INTO target (${columns.map(({ name }) => name).join()}) VALUES (${columns.map(() => '?').join()})`;
  const batches = batchesOf(rows).values();
  async function send(): Promise<void> {
    for (const batch of batches) {
      await client.batch(
        batch.map((params) => ({ query, params })),
        { prepare: true, logged: false },
      );
    }
  }
  await Promise.all(Array.from({ length: IN_FLIGHT }, send));
}

async function copy(): Promise<void> {
  const read = (pageState?: string): Promise<types.ResultSet> =>
    client.execute(`SELECT * FROM ${source}`, [], { prepare: true, fetchSize: 5000, pageState });
  let page: types.ResultSet | undefined = await read();
  while (page) {
    [page] = await Promise.all([page.pageState ? read(page.pageState) : undefined, write(page)]);
  }
  await client.shutdown();
}

void copy();
