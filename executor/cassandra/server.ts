import { toMilliseconds } from '../../api/duration.js';
import { RequestError } from './request-error.js';
import type { Caller } from './retry.js';
import type { Session } from './session.js';

/** What a cluster is and allows. */
export interface Server {
  clusterName: string;
  partitioner: string;
  /** Whether TTL() and WRITETIME() take a non-frozen collection or UDT, as from Cassandra 5.0. */
  readsElementTimes: boolean;
  /** After this long, the server has done a write or given it up. */
  writeTimeoutMs: number;
  counterTimeoutMs: number;
  batchWarningBytes: number;
  batchWarningPartitions: number;
  largestMutationBytes: number;
  /** The last moment at which a cell may expire, in milliseconds since 1970. */
  latestExpiry: number;
}

const BYTE_UNITS: Record<string, number> = { B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };
const DEFAULT_SETTINGS = {
  write_request_timeout: '2000ms',
  counter_write_request_timeout: '5000ms',
  batch_size_warn_threshold: '5KiB',
  unlogged_batch_across_partitions_warn_threshold: '10',
  max_mutation_size: '16MiB',
  storage_compatibility_mode: 'CASSANDRA_4',
};

type Settings = typeof DEFAULT_SETTINGS;

export async function readServer(session: Session, caller: Caller): Promise<Server> {
  const [local] = await session.query<{ cluster_name: string; partitioner: string }>(
    'SELECT cluster_name, partitioner FROM system.local',
    [],
    caller,
  );
  const settings = await readSettings(session, caller);
  return {
    clusterName: local!.cluster_name,
    partitioner: local!.partitioner.replace(/.*\./, ''),
    readsElementTimes: session.client.hosts.values().every((host) => parseInt(host.cassandraVersion, 10) >= 5),
    writeTimeoutMs: toMilliseconds(settings.write_request_timeout),
    counterTimeoutMs: toMilliseconds(settings.counter_write_request_timeout),
    batchWarningBytes: toBytes(settings.batch_size_warn_threshold),
    batchWarningPartitions: Number(settings.unlogged_batch_across_partitions_warn_threshold),
    largestMutationBytes: toBytes(settings.max_mutation_size),
    latestExpiry: (settings.storage_compatibility_mode === 'NONE' ? 2 ** 32 - 3 : 2 ** 31 - 2) * 1000,
  };
}

/** A role that may not read the settings gets Cassandra's defaults. */
async function readSettings(session: Session, caller: Caller): Promise<Settings> {
  const names = Object.keys(DEFAULT_SETTINGS).map((name) => `'${name}'`);
  try {
    const cql = `SELECT name, value FROM system_views.settings WHERE name IN (${names.join(', ')})`;
    const rows = await session.query<{ name: string; value: string | null }>(cql, [], caller);
    const given = rows.filter(({ value }) => value && value !== 'null').map(({ name, value }) => [name, value]);
    return { ...DEFAULT_SETTINGS, ...(Object.fromEntries(given) as Partial<Settings>) };
  } catch (error) {
    if (error instanceof RequestError && !error.mayPass) {
      return DEFAULT_SETTINGS;
    }
    throw error;
  }
}

function toBytes(size: string): number {
  return parseInt(size, 10) * (BYTE_UNITS[size.replace(/^\d+/, '')] ?? 1);
}
