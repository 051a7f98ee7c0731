import type { Warning } from '../../api/job.js';
import { InvalidJobError } from '../util/errors.js';
import { allEnded } from '../util/parallel.js';
import { ServerClock } from './clock.js';
import type { Clock } from './clock.js';
import type { Flavor } from './flavors/flavor.js';
import { flavorOf } from './flavors/index.js';
import type { LoadConditions } from './load-conditions.js';
import { unreachableWarnings } from './reachability.js';
import type { RequestContext } from './retry.js';
import type { Relation } from './same-cluster.js';
import type { ScanLimit } from './scan-limit.js';
import { hasSchemaTables, readIdentity } from './server.js';
import type { Server } from './server.js';
import type { Session } from './session.js';
import { displayName } from './table.js';
import type { Table } from './table.js';
import { nominalPartitioner, partitionerNamed } from './tokens.js';
import type { Partitioner } from './tokens.js';

/** A session, as one executor uses it, and what is known of the servers behind it. */
export interface Cluster {
  session: Session;
  flavor: Flavor;
  server: Server;
  partitioner: Partitioner;
  requestContext: RequestContext;
  /** Gives every timestamp and expiry. Both sides of a job share the target's, so a remaining TTL holds no skew. */
  clock: ServerClock;
  /** Of a trivial query to the nearest host. */
  roundTripMs: number;
  /** Set while an executor works, to follow the job's pace. */
  load?: { conditions: LoadConditions; scans: ScanLimit };
  /** Set on a job's source, if the job has a target table. */
  relationToTarget?: Relation;
  /** The warnings about the cluster so far. */
  warnings(): Warning[];
}

export async function describeCluster(
  session: Session,
  path: string,
  requestContext: RequestContext,
): Promise<Cluster> {
  const earlierWarnings = session.warnings.count;
  const [{ flavor, server }, clock] = await allEnded([
    describeServer(session, path, requestContext),
    ServerClock.read(session, requestContext),
  ]);
  const partitioner = flavor.limits?.hidesRing
    ? nominalPartitioner(server.partitioner)
    : partitionerNamed(server.partitioner, path);
  return {
    session,
    flavor,
    server,
    partitioner,
    requestContext,
    clock,
    roundTripMs: clock.roundTripMs,
    warnings: () => [
      ...session.guard.warnings,
      ...unreachableWarnings(session, path),
      ...clock.warnings(path),
      ...session.warnings.since(earlierWarnings),
    ],
  };
}

async function describeServer(
  session: Session,
  path: string,
  requestContext: RequestContext,
): Promise<Pick<Cluster, 'flavor' | 'server'>> {
  const [identity, isSupported, supported] = await allEnded([
    readIdentity(session, requestContext),
    hasSchemaTables(session, requestContext),
    session.supported(requestContext),
  ]);
  if (!isSupported) {
    const cause = `the cluster runs Cassandra ${identity.releaseVersion}, which has no system_schema`;
    throw new InvalidJobError(path, `${cause}. The oldest supported version is 3.11.`);
  }
  const flavor = flavorOf({ ...identity, supported });
  session.limits = flavor.limits ?? {};
  session.awaitSchemaChange = flavor.awaitSchemaChange?.bind(flavor, session);
  return { flavor, server: { ...identity, ...(await flavor.capabilities(session, requestContext)) } };
}

export interface Clusters {
  /** Absent when the job reads no table. */
  source: Cluster | undefined;
  /** Absent when the job has no target table. */
  target: Cluster | undefined;
  /** Fires when the job must stop, even if it has neither. */
  signal?: AbortSignal;
}

/** Whether reading this table shows what is written to the target table. It throws if that cannot be told. */
export function showsWrites({ cluster, table }: { cluster: Cluster; table: Table }, target: Table): boolean {
  const isSameId = table.baseTable ? table.baseTable === target.name && target.id !== '' : table.id === target.id;
  if (!isSameId || table.keyspace !== target.keyspace) {
    return false;
  }
  if (cluster.relationToTarget === 'unknown') {
    const cause = `the source and the target have host ids and the table ${displayName(target)} in common, but no host is connected on both sides, so they may be one cluster or clones`;
    throw new InvalidJobError(
      'spec.target.connection',
      `${cause}. For one cluster, give only spec.connection. For clones, connect to the same datacenter and host of each.`,
    );
  }
  return cluster.relationToTarget === 'same';
}

/** The job's clock is that of the cluster that it writes to, or else of the one that it reads, or else this machine's. */
export function clockOf({ source, target }: Clusters): Clock {
  return (target ?? source)?.clock ?? Date;
}

/** Refuses a source whose tables cannot be read by token range. */
export function requireTokens({ flavor, partitioner }: Cluster): void {
  if (partitioner.hasNoTokens) {
    const change =
      "UPDATE system.local SET partitioner = 'org.apache.cassandra.dht.Murmur3Partitioner' WHERE key = 'local'";
    throw new InvalidJobError(
      'spec.source',
      `${flavor.name} cannot be scanned with ${partitioner.name}. Run ${change}.`,
    );
  }
}
