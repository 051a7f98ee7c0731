import { toMilliseconds } from '../../../api/duration.js';
import { allEnded } from '../../util/parallel.js';
import { isAcceptedByAll } from '../probes.js';
import { isRequestError } from '../request-error.js';
import type { RequestContext } from '../retry.js';
import { UNKNOWN_TIMEOUT_MS } from '../server.js';
import type { Capabilities } from '../server.js';
import type { Session } from '../session.js';
import { readSettings } from '../settings.js';
import type { Table } from '../table.js';
import type { Flavor, RangeEstimate } from './flavor.js';

const ELEMENT_TIMES = 'SELECT writetime(tokens) FROM system.local';
const FROZEN_COLLECTION_TIMES = 'SELECT writetime(replication) FROM system_schema.keyspaces';
const estimatesIn = (table: string): string =>
  `SELECT range_start, range_end, partitions_count, mean_partition_size FROM system.${table} WHERE keyspace_name = ? AND table_name = ?`;

/** Apache Cassandra, and any server that no other flavour knows. */
export const apache: Flavor = { name: 'Apache Cassandra', matches: () => true, capabilities, estimates };

async function capabilities(session: Session, requestContext: RequestContext): Promise<Capabilities> {
  const [settings, readsElementTimes, readsFrozenCollectionTimes] = await allEnded([
    readSettings(session, requestContext),
    isAcceptedByAll(session, ELEMENT_TIMES, requestContext),
    isAcceptedByAll(session, FROZEN_COLLECTION_TIMES, requestContext),
  ]);
  const stated = session.spec.serverSettings ?? {};
  const timeouts = {
    writeTimeout: settings.writeTimeoutMs ?? (stated.writeTimeout && toMilliseconds(stated.writeTimeout)),
    counterWriteTimeout:
      settings.counterTimeoutMs ?? (stated.counterWriteTimeout && toMilliseconds(stated.counterWriteTimeout)),
  };
  const expiresAfter2038 = settings.expiresAfter2038 ?? stated.storageCompatibilityMode === 'NONE';
  return {
    readsElementTimes,
    readsFrozenCollectionTimes,
    writeTimeoutMs: timeouts.writeTimeout || UNKNOWN_TIMEOUT_MS,
    counterTimeoutMs: timeouts.counterWriteTimeout || UNKNOWN_TIMEOUT_MS,
    assumed: (['writeTimeout', 'counterWriteTimeout'] as const).filter((field) => !timeouts[field]),
    // These default as in Cassandra. If they are wrong, the server logs a warning or a row is reported as bad.
    batchWarningBytes: settings.batchWarningBytes ?? 5 * 2 ** 10,
    batchWarningPartitions: settings.batchWarningPartitions ?? 10,
    largestMutationBytes: settings.largestMutationBytes ?? stated.maxMutationBytes ?? 16 * 2 ** 20,
    latestExpiry: (expiresAfter2038 ? 2 ** 32 - 3 : 2 ** 31 - 2) * 1000,
  };
}

/** A host estimates only its own ranges, and has nothing for a new table. */
async function estimates(session: Session, table: Table, requestContext: RequestContext): Promise<RangeEstimate[]> {
  const read = (cql: string): Promise<Record<string, unknown>[]> =>
    session.query(cql, [table.keyspace, table.name], requestContext);
  const rows = await read(`${estimatesIn('table_estimates')} AND range_type = 'local_primary'`).catch(
    (error: unknown) => {
      // Cassandra 3.11 has only the older table.
      if (isRequestError(error, 'invalid')) {
        return read(estimatesIn('size_estimates'));
      }
      throw error;
    },
  );
  return rows.map((row) => ({
    start: BigInt(String(row.range_start)),
    end: BigInt(String(row.range_end)),
    partitions: Number(String(row.partitions_count)),
    meanPartitionBytes: Number(String(row.mean_partition_size)),
  }));
}
