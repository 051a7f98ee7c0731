import { connectionOf, connectionPath, readsTables, writesTables } from '../../api/job.js';
import type { JobSpec, Side } from '../../api/job.js';
import { describeCluster } from '../cassandra/cluster.js';
import type { Cluster } from '../cassandra/cluster.js';
import type { Caller } from '../cassandra/retry.js';
import type { SessionPool } from '../cassandra/session-pool.js';

export interface Clusters {
  /** Absent when the job reads no table. */
  source: Cluster | undefined;
  /** Absent when the job has no target table. */
  target: Cluster | undefined;
}

export function withClusters<Result>(
  spec: JobSpec,
  pool: SessionPool,
  caller: Caller,
  use: (clusters: Clusters) => Promise<Result>,
): Promise<Result> {
  function withSide(
    side: Side,
    needed: boolean,
    inner: (cluster: Cluster | undefined) => Promise<Result>,
  ): Promise<Result> {
    const path = connectionPath(spec, side);
    return needed
      ? pool.using(connectionOf(spec, side)!, path, async (session) =>
          inner(await describeCluster(session, path, caller)),
        )
      : inner(undefined);
  }
  return withSide('source', readsTables(spec) || Boolean(spec.lookups?.length), (source) =>
    withSide('target', writesTables(spec), (target) => use({ source, target })),
  );
}
