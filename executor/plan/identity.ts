import type { FrozenPlan, TableIdentity } from '../../api/shard.js';
import type { Cluster } from '../cassandra/cluster.js';
import { tableReplaced } from '../cassandra/schema.js';
import { JobError } from '../errors.js';
import type { Clusters } from './clusters.js';

const IDS = [
  'SELECT table_name AS name, id FROM system_schema.tables',
  'SELECT view_name AS name, id FROM system_schema.views',
];

/** A checkpoint says what has been written only to the tables that the run began with. */
export async function assertSameTables(plan: FrozenPlan, clusters: Clusters, mayBeDropped = false): Promise<void> {
  for (const side of ['source', 'target'] as const) {
    const cluster = clusters[side];
    const name = cluster?.server.clusterName;
    if (name !== plan.clusters[side]) {
      const advice = 'Point it back, or start a new run.';
      throw new JobError(
        'ClusterChanged',
        `The run began with its ${side} on cluster "${plan.clusters[side]}", and this is "${name}". ${advice}`,
      );
    }
    const tables = plan.tables.flatMap((table) => table[side] ?? []);
    const ids = cluster && tables[0] ? await tableIds(cluster, tables[0]) : new Map<string, string>();
    const changed = tables.find((table) => (ids.has(table.name) ? ids.get(table.name) !== table.id : !mayBeDropped));
    if (changed) {
      throw tableReplaced(changed, ids.has(changed.name));
    }
  }
}

async function tableIds({ session, caller }: Cluster, { keyspace }: TableIdentity): Promise<Map<string, string>> {
  const results = await Promise.all(
    IDS.map((cql) =>
      session.query<{ name: string; id: { toString(): string } }>(`${cql} WHERE keyspace_name = ?`, [keyspace], caller),
    ),
  );
  return new Map(results.flat().map(({ name, id }) => [name, id.toString()]));
}
