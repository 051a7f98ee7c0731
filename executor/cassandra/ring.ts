import type { Host as DriverHost } from 'cassandra-driver';
import type { Host } from '../../api/shard.js';
import { allEnded } from '../util/parallel.js';
import { bufferOf } from './raw-page.js';
import type { Slice } from './raw-page.js';
import type { RequestContext } from './retry.js';
import type { Session } from './session.js';
import type { Partitioner, TokenRange } from './tokens.js';

export interface OwnedRange extends TokenRange {
  /** Host ids, sorted. */
  replicas: string[];
}

/** Cuts the whole ring at the tokens. The range that wraps round becomes two, one at each end. */
export function rangesBetween(tokens: bigint[], { ring }: Partitioner): TokenRange[] {
  const bounds = [...new Set([ring.start, ...tokens, ring.end])].sort((left, right) => (left < right ? -1 : 1));
  return bounds.slice(1).map((end, index) => ({ start: bounds[index]!, end }));
}

/** Every range of the ring, with its replicas in the session's datacenter. */
export async function readRing(session: Session, keyspace: string, partitioner: Partitioner): Promise<OwnedRange[]> {
  const { metadata, hosts } = session.client;
  await loadReplication(session, keyspace);
  const tokens = hosts.values().flatMap((host) => (host.tokens ?? []).map(BigInt));
  return rangesBetween(tokens, partitioner).map((range) => {
    const replicas = metadata.getReplicas(keyspace, metadata.newToken(String(range.end))) ?? [];
    return {
      ...range,
      replicas: replicas
        .filter((host) => host.datacenter === session.datacenter)
        .map(hostId)
        .sort(),
    };
  });
}

/** The driver learns of a new keyspace only after a delay. */
export async function loadReplication({ client }: Session, keyspace: string): Promise<void> {
  if (!client.metadata.keyspaces[keyspace]) {
    await client.metadata.refreshKeyspace(keyspace);
  }
}

export function hostId(host: DriverHost): string {
  return String(host.hostId);
}

/** The hosts of the datacenter under their own addresses: the driver knows a contact point by the one it dialled. */
export async function readHosts(session: Session, requestContext: RequestContext): Promise<Host[]> {
  const hosts = session.localHosts.map((host) => ({ id: hostId(host), address: host.address.replace(/:\d+$/, '') }));
  const [dialled] = session.connectedHosts;
  const read = (fallback: string, table: string): Promise<Record<string, { toString(): string } | null>[]> =>
    session.query(`SELECT host_id, rpc_address, ${fallback} AS fallback FROM ${table}`, [], requestContext, {
      host: dialled,
    });
  const rows = await allEnded([read('broadcast_address', 'system.local'), read('peer', 'system.peers')]);
  for (const row of rows.flat()) {
    const host = hosts.find(({ id }) => id === row.host_id?.toString());
    const address = [row.rpc_address?.toString(), row.fallback?.toString()].find(
      (given) => given && !/^[0:.]+$/.test(given),
    );
    if (host && address) {
      host.address = address;
    }
  }
  return hosts.sort((left, right) => left.address.localeCompare(right.address, 'en', { numeric: true }));
}

/** The bytes that the partitioner hashes: the one cell, or each cell between its length and a zero. */
export function routingKey(key: readonly Slice[], partitionColumns: number): Buffer {
  if (partitionColumns === 1) {
    return bufferOf(key[0]!);
  }
  const parts = key.slice(0, partitionColumns).map(bufferOf);
  return Buffer.concat(parts.flatMap((part) => [Buffer.of(part.length >> 8, part.length), part, Buffer.of(0)]));
}

export function tokenOf({ client }: Session, key: Buffer): bigint {
  return BigInt(String(client.metadata.newToken(key).getValue()));
}
