import { changesData, connectionPath } from '../../api/job.js';
import type { JobSpec, Warning } from '../../api/job.js';
import { distinctWarnings } from '../../api/run/summary.js';
import type { Assignment, Plan, PlannedTable, TableIdentity } from '../../api/shard.js';
import { reachesHostsDirectly } from '../../api/validation/route-rules.js';
import { BadRowTable } from '../bad-rows/table.js';
import { clockOf } from '../cassandra/cluster.js';
import type { Clusters } from '../cassandra/cluster.js';
import { PendingSchema } from '../cassandra/pending-schema.js';
import { isRequestError, withoutLiterals } from '../cassandra/request-error.js';
import { readHosts } from '../cassandra/ring.js';
import type { Table } from '../cassandra/table.js';
import { shareOfRing } from '../cassandra/tokens.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import type { CompileRequest } from '../pipeline/request.js';
import type { SourceStats } from '../pipeline/source.js';
import { readTargetKeyspace } from '../sinks/table/target-keyspace.js';
import { columnDigests } from '../sources/table/planned-columns.js';
import { InvalidJobError } from '../util/errors.js';
import { warningsOf } from './clusters.js';
import { identitiesOf } from './identity.js';
import { compilePipelines, mappingDigest, readsOf, tableNamesOf } from './pipelines.js';

const DEFAULT_SPLIT_ROWS = 100_000;
/** Estimates are often missing or low, and every executor needs several splits to work on at once. */
const MIN_SPLITS_PER_SHARD = 6;
const MAX_SPLITS = 2 ** 24;

export type Planning = Pick<CompileRequest, 'spec' | 'run' | 'clusters' | 'plugin' | 'references'>;

interface Statistics extends SourceStats {
  targetWasEmpty: boolean;
}

/** All that can be known and checked of a job without changing anything. */
export interface Inspection {
  startedAt: bigint;
  pipelines: Pipeline[];
  statistics: Statistics[];
  /** The CQL for `target.create`. */
  creations: string[];
  /** Runs before all else, since `before` may use the keyspace. */
  keyspaceCreation: string | undefined;
  badRows: BadRowTable | undefined;
  warnings: Warning[];
}

/** `before` lists the statements that have not run. It throws an InvalidJobError for a job that cannot work. */
export async function inspect(planning: Planning, before: string[]): Promise<Inspection> {
  const { spec, clusters } = planning;
  const startedAt = BigInt(clockOf(clusters).now()) * 1000n + BigInt(1 + Math.floor(Math.random() * 999));
  const warnings = new Map<string, Warning>();
  const warn = (warning: Warning): void => void warnings.set(warning.message, warning);
  const pending = new PendingSchema(before);
  const compiled = await compilePipelines({ ...planning, startedAt, pending, warn });
  if (spec.verifyAfter) {
    await compilePipelines({ ...planning, spec: { ...spec, action: 'verify' }, startedAt, pending, warn });
  }
  const pipelines: Pipeline[] = [];
  const statistics: Statistics[] = [];
  for (const pipeline of compiled) {
    const found = await pending.deferErrors(tableNamesOf(pipeline), () => inspectPipeline(spec, pipeline));
    if (found) {
      pipelines.push(pipeline);
      statistics.push(found);
    }
  }
  const keyspace = spec.target?.create?.keyspace && (await readTargetKeyspace(spec, clusters.target!));
  const keyspaceCreation = keyspace?.creation;
  const isInNewKeyspace =
    keyspaceCreation && spec.badRows?.table?.toLowerCase().startsWith(`${keyspace.name.toLowerCase()}.`);
  const badRows = isInNewKeyspace ? undefined : await findBadRowTable(spec, clusters, pending, warn);
  warningsOf(clusters).forEach(warn);
  for (const refusal of pending.unchecked) {
    warn({
      reason: 'NotChecked',
      message: `Not checked, since spec.before has not run and may fix it. ${refusal}`,
    });
  }
  const targets = pipelines.flatMap(({ sink }) => sink.target ?? []);
  // Of several sources for one new table, the first decides its columns.
  const distinct = targets.filter(
    ({ table }, index) => targets.findIndex((other) => other.table.name === table.name) === index,
  );
  const creations = [...new Set(distinct.flatMap(({ creation }) => creation))];
  return {
    startedAt,
    pipelines,
    statistics,
    creations,
    keyspaceCreation,
    badRows,
    warnings: distinctWarnings([...warnings.values()]),
  };
}

export async function freeze(planning: Planning, inspection: Inspection): Promise<Plan> {
  const { spec, clusters, plugin } = planning;
  const { startedAt, pipelines, statistics, warnings } = inspection;
  const assignments = await assign(planning, inspection);
  const tables = pipelines.map((pipeline, index) =>
    plannedTable(spec, pipeline, statistics[index]!, assignments.length),
  );
  const frozen = {
    startedAt: String(startedAt),
    shardCount: assignments.length,
    clusters: { source: clusters.source?.server.clusterName, target: clusters.target?.server.clusterName },
    ...identitiesOf(clusters),
    pluginDigest: plugin?.digest,
    tables,
    ...pipelines[0]?.source.frozen,
    ...pipelines[0]?.transforms.transforms[0]?.frozen,
    estimatedRows: tables.reduce((total, table) => total + table.estimatedRows, 0),
  };
  return { frozen, assignments, warnings };
}

/** The assignments of the first source apply to all sources. */
async function assign({ spec, clusters }: Planning, { pipelines, statistics }: Inspection): Promise<Assignment[]> {
  const [first] = pipelines;
  if (!first) {
    return [];
  }
  const { source, sink } = first;
  const besideSource = spec.executors?.placement?.near === 'target' ? undefined : source.reads[0]?.cluster;
  const near = besideSource ?? clusters.target;
  const assignments = await source.assign({
    near,
    hosts: near ? await readHosts(near.session, near.requestContext) : [],
    perHost: spec.executors?.perHost ?? 1,
    sources: pipelines.map((pipeline) => pipeline.source),
    firstPage: statistics[0]!.firstPage,
    partitionsGoTo: sink.target?.samePartition ? sink.target.table : undefined,
    ordering: sink.ordering,
  });
  if (!near) {
    return assignments;
  }
  const keyspace = (besideSource ? source.reads[0] : sink.target)?.table.keyspace ?? '';
  const { session, flavor, requestContext } = near;
  // Otherwise a host's address could be that of an unrelated pod, and running beside it would gain nothing.
  const isPlaced =
    reachesHostsDirectly(session.spec) && ((await flavor.hasLocality?.(session, keyspace, requestContext)) ?? true);
  return isPlaced ? assignments : assignments.map((assignment) => ({ ...assignment, host: undefined }));
}

async function inspectPipeline(spec: JobSpec, pipeline: Pipeline): Promise<Statistics> {
  const { source, sink } = pipeline;
  for (const read of readsOf(pipeline)) {
    await read.check();
  }
  await sink.check?.();
  try {
    const stats = await source.inspect();
    return { ...stats, targetWasEmpty: false, ...(await sink.inspect?.(stats)) };
  } catch (error) {
    if (isRequestError(error, 'unauthorized')) {
      throw new InvalidJobError(
        `${connectionPath(spec, 'source')}.auth`,
        `${error.message}. Grant it, or log in as another role.`,
      );
    }
    throw isRequestError(error, 'invalid')
      ? new InvalidJobError('spec.source', `Cassandra refuses to read it: ${withoutLiterals(error.message)}`)
      : error;
  }
}

async function findBadRowTable(
  spec: JobSpec,
  clusters: Clusters,
  pending: PendingSchema,
  warn: (warning: Warning) => void,
): Promise<BadRowTable | undefined> {
  const { limit, table, files } = spec.badRows ?? {};
  if (limit && !table && !files && changesData(spec)) {
    warn({
      reason: 'BadRowsNotKept',
      message:
        'Bad rows will be counted, and only the first few named. To keep them all, set spec.badRows.table or files.',
    });
  }
  return table && clusters.target
    ? pending.deferErrors(table.split('.'), () => BadRowTable.find(clusters.target!, table))
    : undefined;
}

function plannedTable(
  spec: JobSpec,
  pipeline: Pipeline,
  { estimatedRows, rowBytes, targetWasEmpty, splitRows = DEFAULT_SPLIT_ROWS }: Statistics,
  shards: number,
): PlannedTable {
  const { target } = pipeline.sink;
  const { origin } = pipeline.source;
  const sampled =
    (parseFloat(spec.source.sample ?? '100') / 100) * (origin ? shareOfRing(origin.tokenRange, origin.partitioner) : 1);
  const splits = Math.max(estimatedRows / (spec.source.splitRows ?? splitRows), shards * MIN_SPLITS_PER_SHARD);
  return {
    source: identityOf(origin?.table),
    target: identityOf(target?.creation.length ? undefined : target?.table),
    mappingDigest: mappingDigest(pipeline),
    sourceColumns: origin && columnDigests(origin.table),
    splits: Math.min(Math.ceil(splits / sampled), MAX_SPLITS),
    estimatedRows,
    rowBytes,
    targetWasEmpty,
  };
}

function identityOf(table: Table | undefined): TableIdentity | undefined {
  return table && { keyspace: table.keyspace, name: table.name, id: table.id };
}
