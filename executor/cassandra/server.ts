import { isRequestError } from './request-error.js';
import type { RequestContext } from './retry.js';
import type { Session } from './session.js';

/** Far above Cassandra's defaults of 2 s and 5 s, since too short a wait may double a write and a longer one only costs time. */
export const UNKNOWN_TIMEOUT_MS = 30_000;

/** From system.local. */
export interface ServerIdentity {
  clusterName: string;
  partitioner: string;
  releaseVersion: string;
}

export type Server = ServerIdentity & Capabilities;

/** What a cluster allows. Code asks for these, and never for a version. */
export interface Capabilities {
  /** Whether TTL() and WRITETIME() take a non-frozen collection or UDT, as from Cassandra 5.0. */
  readsElementTimes: boolean;
  /** Whether they take a frozen collection. The early releases of Cassandra 3.11 refuse it. */
  readsFrozenCollectionTimes: boolean;
  /** After this long, the server has applied a write or dropped it. */
  writeTimeoutMs: number;
  counterTimeoutMs: number;
  /** The timeouts that neither the server nor `serverSettings` gives. */
  assumed: ('writeTimeout' | 'counterWriteTimeout')[];
  batchWarningBytes: number;
  batchWarningPartitions: number;
  largestMutationBytes: number;
  /** The last moment at which a cell may expire, in milliseconds since 1970. */
  latestExpiry: number;
}

export async function readIdentity(session: Session, requestContext: RequestContext): Promise<ServerIdentity> {
  const cql = 'SELECT cluster_name, partitioner, release_version FROM system.local';
  const [local] = await session.query<Record<'cluster_name' | 'partitioner' | 'release_version', string>>(
    cql,
    [],
    requestContext,
  );
  return {
    clusterName: local!.cluster_name,
    partitioner: local!.partitioner.replace(/.*\./, ''),
    releaseVersion: local!.release_version,
  };
}

/** Cassandra 2.2 speaks the protocol, but keeps its schema in other tables. */
export async function hasSchemaTables(session: Session, requestContext: RequestContext): Promise<boolean> {
  try {
    await session.query('SELECT keyspace_name FROM system_schema.keyspaces LIMIT 1', [], requestContext);
    return true;
  } catch (error) {
    if (isRequestError(error, 'invalid') && /does not exist|unconfigured/.test(error.message)) {
      return false;
    }
    throw error;
  }
}
