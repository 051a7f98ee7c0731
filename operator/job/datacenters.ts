import { connectionOf } from '../../api/job.js';
import type { Connection, JobSpec } from '../../api/job.js';
import { hasCode } from '../../kube/client.js';
import type { Client } from '../../kube/client.js';
import type { JobObject } from '../../kube/objects.js';
import { keyOf } from '../../kube/resources.js';
import type { Address, Resource, Stored } from '../../kube/resources.js';

export const DATACENTERS: Resource = { apiVersion: 'cassandra.datastax.com/v1beta1', kind: 'CassandraDatacenter' };

/** What is read of cass-operator's resource. */
interface Datacenter extends Stored {
  spec?: {
    clusterName?: string;
    datacenterName?: string;
    stopped?: boolean;
    networking?: { nodePort?: { native?: number; nativeSSL?: number } };
  };
  status?: { datacenterName?: string; conditions?: { type: string; status: string }[] };
}

interface Endpoint {
  host: string;
  port?: number;
  datacenter: string;
}

export interface Datacenters {
  /** Those that are Ready, by namespace and name. */
  endpoints: Record<string, Endpoint>;
  /** What the job has to wait for. */
  obstacle?: string;
}

/** Reads those that the job names. They are polled and not watched, since their CRD may be absent. */
export async function readDatacenters(client: Pick<Client, 'get'>, job: JobObject): Promise<Datacenters> {
  const found: Datacenters = { endpoints: {} };
  for (const side of ['source', 'target'] as const) {
    const address = addressOf(job, connectionOf(job.spec, side));
    if (!address || found.endpoints[keyOf(address)]) {
      continue;
    }
    const endpoint = await client.get<Datacenter>(DATACENTERS, address).then(endpointOf, describeError);
    if (typeof endpoint === 'string') {
      return { ...found, obstacle: `Waiting for CassandraDatacenter ${keyOf(address)}, which ${endpoint}.` };
    }
    found.endpoints[keyOf(address)] = endpoint;
  }
  return found;
}

/** The spec as an executor gets it: with the hosts and datacenter that each CassandraDatacenter stands for. */
export function withEndpoints(job: JobObject, datacenters: Datacenters | undefined): JobSpec {
  return mapConnections(job.spec, (connection) => {
    const address = addressOf(job, connection);
    const endpoint = address && datacenters?.endpoints[keyOf(address)];
    if (!endpoint) {
      return connection;
    }
    const port = connection.port ?? endpoint.port;
    return { ...connection, hosts: [endpoint.host + (port ? `:${port}` : '')], datacenter: endpoint.datacenter };
  });
}

/** Undoes `withEndpoints`. */
export function withoutEndpoints(spec: JobSpec): JobSpec {
  return mapConnections(spec, (connection) =>
    connection.cassandraDatacenter ? { ...connection, hosts: undefined, datacenter: undefined } : connection,
  );
}

function mapConnections(spec: JobSpec, change: (connection: Connection) => Connection): JobSpec {
  function changed<Part extends { connection?: Connection }>(part: Part): Part {
    return part.connection ? { ...part, connection: change(part.connection) } : part;
  }
  return { ...changed(spec), source: changed(spec.source), ...(spec.target && { target: changed(spec.target) }) };
}

function addressOf({ metadata }: JobObject, connection: Connection | undefined): Address | undefined {
  const reference = connection?.cassandraDatacenter;
  return reference && { namespace: reference.namespace ?? metadata.namespace, name: reference.name };
}

/** A string says why there is none. */
function endpointOf(datacenter: Datacenter | undefined): Endpoint | string {
  if (!datacenter || datacenter.metadata.deletionTimestamp) {
    return 'does not exist';
  }
  const { metadata, spec = {}, status = {} } = datacenter;
  if (spec.stopped) {
    return 'is stopped';
  }
  if (!status.conditions?.some((condition) => condition.type === 'Ready' && condition.status === 'True')) {
    return 'is not Ready';
  }
  // Older releases of cass-operator named Services after spec.datacenterName. The status has the name in use.
  const service = [spec.clusterName ?? '', status.datacenterName || metadata.name, 'service'].map(toDnsLabel).join('-');
  const nodePort = spec.networking?.nodePort;
  return {
    host: `${service}.${metadata.namespace}.svc`,
    port: nodePort?.nativeSSL || nodePort?.native,
    datacenter: spec.datacenterName || metadata.name,
  };
}

/** As cass-operator does: it keeps the runs that start with a letter and end with a letter or digit. */
function toDnsLabel(name: string): string {
  const lowered = name.toLowerCase().replaceAll('_', '-');
  return lowered.match(/[a-z](?:[a-z0-9-]*[a-z0-9])?/g)?.join('') ?? '';
}

function describeError(error: unknown): string {
  return hasCode(error, 403)
    ? "the operator may not read. Add its namespace to the chart's placement.namespaces"
    : `cannot be read: ${(error as Error).message}`;
}
