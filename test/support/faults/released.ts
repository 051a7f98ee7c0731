import { insertRows, type FaultFixture } from './fixture.js';

/** Written by release 0.1.0, which was killed as it sent the second page of RELEASED_JOB. Never write it anew. */
export const RELEASED_STATE = 'test/fixtures/format-1.state';
export const RELEASED_KEYSPACE = 'released_state';

export const RELEASED_JOB = {
  source: { keyspace: RELEASED_KEYSPACE, table: 'numbers', pageRows: 4 },
  target: {
    keyspace: RELEASED_KEYSPACE,
    table: 'lists',
    columns: [{ name: 'id' }, { name: 'numbers', from: 'n', modifier: 'append' }],
  },
};

/** The tables get the ids that the file knows them by. */
export async function createReleasedTables(db: FaultFixture) {
  const replication = "{'class': 'NetworkTopologyStrategy', 'datacenter1': 1}";
  const id = (last: number) => `WITH ID = '00000000-0000-4000-8000-00000000000${last}'`;
  await db.cql(`DROP KEYSPACE IF EXISTS ${RELEASED_KEYSPACE}`);
  await db.cql(`CREATE KEYSPACE ${RELEASED_KEYSPACE} WITH replication = ${replication}`);
  await db.cql(`CREATE TABLE ${RELEASED_KEYSPACE}.numbers (id int, n int, PRIMARY KEY (id, n)) ${id(1)}`);
  await db.cql(`CREATE TABLE ${RELEASED_KEYSPACE}.lists (id int PRIMARY KEY, numbers list<int>) ${id(2)}`);
  const rows = Array.from({ length: 12 }, (_, n) => ({ id: 1, n }));
  await insertRows(db, `${RELEASED_KEYSPACE}.numbers`, rows);
}
