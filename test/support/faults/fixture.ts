import type { CassandraNode } from '../../sandbox/cassandra/index.js';
import { useKeyspace } from '../cassandra.js';
import { jobsOn, scratchPath, type Extras } from '../cli.js';
import { FaultProxy } from './proxy.js';
import { faultServer } from './server.js';

export const ROWS_PER_PARTITION = 12;
export const QUICK_RECONNECT = { min: '50ms', max: '200ms' };

export type FaultFixture = ReturnType<typeof useFaultServer>;
export type SourceRow = ReturnType<typeof sourceRows>[number];

/** A keyspace on the fault tests' server. */
export function useFaultServer() {
  let node: CassandraNode;
  const db = useKeyspace(async () => (node = await faultServer()).host, 1);
  let tables = 0;

  /** Gives the name of a new table. */
  async function createTable(definition: string) {
    const name = `t${++tables}`;
    await db.cql(`CREATE TABLE ${name} (${definition})`);
    return name;
  }

  /** A job that has a proxy and a state file to itself. Each start takes the spec with these fields replaced. */
  async function proxied(spec, extras: Extras = {}) {
    const proxy = await FaultProxy.before(node);
    const state = scratchPath('job.state');
    const connection = { hosts: [proxy.host], reconnectDelay: QUICK_RECONNECT, ...spec.connection };
    const args = ['--state', state, ...(extras.args ?? [])];
    const start = (changes = {}) => jobsOn(db).start({ ...spec, connection, ...changes }, { ...extras, args });
    return { proxy, state, connection, start, run: (changes = {}) => start(changes).ended };
  }

  return Object.assign(db, { createTable, proxied });
}

export const SOURCE_COLUMNS = 'id int, seq int, bucket int, word text, n bigint, l list<text>, PRIMARY KEY (id, seq)';

/** A third of the words are equal. `n` is a hexadecimal digit of its own, so a sum shows how often each row was added. */
export function sourceRows(partitions: number, perPartition = ROWS_PER_PARTITION) {
  return Array.from({ length: partitions * perPartition }, (_, index) => {
    const [id, seq] = [Math.floor(index / perPartition), index % perPartition];
    const word = seq % 3 === 0 ? 'same' : `${id}/${seq}`;
    return { id, seq, bucket: (id + seq) % 23, word, n: 16 ** (seq % ROWS_PER_PARTITION), l: ['a', word, 'a'] };
  });
}

export async function insertRows({ client }: Pick<FaultFixture, 'client'>, table: string, rows: object[]) {
  const names = Object.keys(rows[0]);
  const query = `INSERT INTO ${table} (${names.join()}) VALUES (${names.map(() => '?').join()})`;
  for (let start = 0; start < rows.length; start += 60) {
    const batch = rows.slice(start, start + 60).map((row) => ({ query, params: Object.values(row) }));
    await client.batch(batch, { prepare: true, logged: false });
  }
}

/** A `decide` function, or part of one, that acts on the nth request that it is asked about. */
export function onNth<Result>(nth: number, act: () => Result) {
  let seen = 0;
  return () => (++seen === nth ? act() : undefined);
}
