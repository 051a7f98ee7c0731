import { digestOf } from '../../api/digest.js';
import type { PlannedFiles } from '../../api/files.js';
import { compares } from '../../api/job.js';
import type { JobSpec, Target, Warning } from '../../api/job.js';
import { LIMITS } from '../../api/schema/builders.js';
import type { TableIdentity } from '../../api/shard.js';
import type { Cluster } from '../cassandra/cluster.js';
import { isSameCluster, loadReplication } from '../cassandra/ring.js';
import { findTable, readKeyspace, requireTable } from '../cassandra/schema.js';
import type { Keyspace } from '../cassandra/schema.js';
import { displayName } from '../cassandra/table.js';
import type { Table } from '../cassandra/table.js';
import { InvalidJobError, UnknownNameError } from '../errors.js';
import type { FileSource } from '../files/read/file-source.js';
import type { Export } from '../files/write/export.js';
import type { Lookup } from '../lookups/lookup.js';
import { compileMapping } from '../mapping/compile.js';
import type { Mapping } from '../mapping/compile.js';
import { listedColumns, timingFields } from '../mapping/fields.js';
import type { Listed } from '../mapping/fields.js';
import { PageMapper } from '../mapping/page-mapper.js';
import type { LoadedModule } from '../plugins/module.js';
import type { References } from '../references.js';
import { InlineSource } from '../sources/inline.js';
import type { PrintRows } from '../sources/printing.js';
import type { RowShape, Source, Step } from '../sources/source.js';
import type { StepFacts } from '../sources/steps.js';
import { TableSource } from '../sources/table.js';
import type { QuerySource } from '../sql/query-source.js';
import type { RowQuery } from '../sql/row-query.js';
import { formatType } from '../values/index.js';
import { compileVerification } from '../verify/compile.js';
import type { Verification } from '../verify/compile.js';
import type { Clusters } from './clusters.js';
import { designTable } from './design-table.js';
import type { PendingSchema } from './pending-schema.js';
import {
  engineOnDemand,
  fitQueryTo,
  refuseLookupsIn,
  refuseRandomWrites,
  Route,
  warnOfCollapsingRows,
} from './rows.js';
import type { RouteRequest } from './rows.js';

/** One source and what is done with its rows. */
export interface Task {
  source: Source;
  /** The source, if it is a table. */
  table: TableSource | undefined;
  /** The source, if it is a query that needs all rows. */
  query?: QuerySource;
  /** The source, if it is files. */
  files?: FileSource;
  /** Whose retries and patience its reads follow. */
  cluster: Cluster;
  lookups: Lookup[];
  mapper: PageMapper;
  /** Absent without a target, or while `before` has yet to make it. */
  mapping: Mapping | undefined;
  /** In place of `mapping`, when the target is files. */
  export?: Export;
  /** Set when the job compares instead of writing. */
  verification?: Verification;
  /** Whether the target table is still to be created. */
  creates: boolean;
  /** Whether a token has the same replicas in source and target. */
  sameReplicas: boolean;
}

export interface TaskRequest {
  spec: JobSpec;
  clusters: Clusters;
  plugin: LoadedModule | undefined;
  references: References;
  startedAt: bigint;
  pending: PendingSchema;
  warn: (warning: Warning) => void;
  print?: PrintRows;
  /** The source tables of a run that is already planned. */
  planned?: TableIdentity[];
  plannedFiles?: PlannedFiles;
}

interface Rows {
  source: Source;
  files?: FileSource;
  table: TableSource | undefined;
  shape: RowShape;
  step: Step | undefined;
  steps: StepFacts;
  lookups: Lookup[];
  query?: QuerySource;
  listed: Listed[];
}

/** Reads the schemas, and works out what the job does with each source. It changes nothing. */
export async function compileTasks(request: TaskRequest): Promise<Task[]> {
  const { spec, clusters, pending } = request;
  const sourceNames = spec.source.tables ?? (spec.source.table ? [spec.source.table] : []);
  const readNames = [
    ...(spec.source.sql?.match(/(?<=\."?)\w+/g) ?? sourceNames),
    ...(spec.lookups ?? []).map(({ table }) => table),
  ];
  const sources = (await pending.excusing(readNames, () => sourcesOf(request))) ?? [];
  const { target } = spec;
  const keyspace =
    target && clusters.target && (await pending.excusing([], () => targetKeyspace(spec, target, clusters.target!)));
  const tasks: Task[] = [];
  for (const rows of sources) {
    const targetName = target?.table ?? rows.table?.table.name ?? '';
    const concerned = [targetName, ...(rows.table ? [rows.table.table.name] : [])];
    const written =
      target &&
      keyspace &&
      (await pending.excusing(concerned, () =>
        writtenTask(request, target, keyspace, targetName, rows, sources.length),
      ));
    const { source, table, step, lookups, query } = rows;
    const cluster = (table ?? query?.tables[0])?.cluster ?? clusters.target!;
    const mapper = written?.mapping.mapper ?? new PageMapper({ step });
    tasks.push({
      source,
      table,
      cluster,
      lookups,
      query,
      mapper,
      mapping: undefined,
      creates: false,
      sameReplicas: false,
      files: rows.files,
      export: await exportOf(request, rows),
      ...written,
    });
  }
  if (target?.table === undefined) {
    refuseNamesakes(tasks);
  }
  return tasks;
}

async function exportOf({ spec: { target }, warn }: TaskRequest, rows: Rows): Promise<Export | undefined> {
  return (
    target?.files && (await import('../files/write/export.js')).Export.compile({ ...rows, target, warn }, rows.step)
  );
}

/** Names match without regard to case, which must not merge two tables that differ only so. */
function refuseNamesakes(tasks: Task[]): void {
  const sources = new Map<Table, string>();
  for (const { source, mapping } of tasks.filter((task) => task.mapping)) {
    const { table } = mapping!.destination;
    if (sources.has(table)) {
      const clash = `${sources.get(table)} and ${source.name} would both go to ${displayName(table)}`;
      throw new InvalidJobError('spec.source.tables', `${clash}. Create a table of the exact name for each.`);
    }
    sources.set(table, source.name);
  }
}

/** Changes when a column that the task reads or writes does. */
export function mappingDigest({ table, mapping, export: exported }: Task): string {
  const read = table?.selection.selectors.map(({ cql, type }) => [cql, formatType(type)]);
  const written = mapping?.bindings.map(({ column, operation }) => [column.name, formatType(column.type), operation]);
  return digestOf([read, written ?? exported?.fields.map(({ name, type }) => [name, formatType(type)])], 16);
}

async function sourcesOf(request: TaskRequest): Promise<Rows[]> {
  const { spec, clusters, plugin, startedAt, print } = request;
  const engine = engineOnDemand(startedAt, (clusters.source ?? clusters.target)?.caller.signal);
  const routing = { spec, plugin, engine, print, cluster: clusters.source };
  if (spec.source.sql !== undefined) {
    return [await rowsOfQuery(routing, request.warn)];
  }
  if (spec.source.rows) {
    return [await rowsOf(routing, new InlineSource(spec.source.rows), undefined)];
  }
  if (spec.source.files) {
    const { FileSource } = await import('../files/read/file-source.js');
    const files = await FileSource.open({ ...request, target: clusters.target!, planned: request.plannedFiles });
    return [{ ...(await rowsOf(routing, files, undefined)), files }];
  }
  const cluster = clusters.source!;
  const keyspace = await readKeyspace(cluster.session, spec.source.keyspace!, 'spec.source.keyspace', cluster.caller);
  const all: Rows[] = [];
  for (const table of sourceTables(request, keyspace)) {
    const source = new TableSource(cluster, table, spec.source);
    all.push(await rowsOf(routing, source, source));
  }
  return all;
}

function sourceTables({ spec, planned }: TaskRequest, keyspace: Keyspace): Table[] {
  const { table, tables = [] } = spec.source;
  if (planned || table) {
    return (planned?.map(({ name }) => name) ?? [table!]).map((name) =>
      requireTable(keyspace, name, 'spec.source.table'),
    );
  }
  const found =
    tables[0] === '*'
      ? keyspace.tables.filter(
          (candidate) =>
            !candidate.baseTable && displayName(candidate).toLowerCase() !== spec.badRows?.table?.toLowerCase(),
        )
      : tables.map((name, index) => requireTable(keyspace, name, `spec.source.tables[${index}]`));
  const repeated = found.find((candidate, index) => found.indexOf(candidate) !== index);
  if (found.length === 0) {
    throw new UnknownNameError('spec.source.tables', `keyspace ${keyspace.name} has no tables. Name another.`, '*');
  }
  if (repeated || found.length > LIMITS.tables) {
    const count = `keyspace ${keyspace.name} has ${found.length} tables, and a job takes from 1 to ${LIMITS.tables}.`;
    throw new InvalidJobError(
      'spec.source.tables',
      repeated ? `${repeated.name} is listed twice. List it once.` : count,
    );
  }
  return found;
}

async function rowsOfQuery(request: RouteRequest, warn: TaskRequest['warn']): Promise<Rows> {
  const { compileQuery } = await import('../sql/query.js');
  const compiled = await compileQuery(await request.engine(), request.spec, request.cluster!, warn);
  return 'whole' in compiled
    ? { ...(await rowsOf(request, compiled.whole, undefined)), query: compiled.whole }
    : rowsOf(request, compiled.table, compiled.table, compiled.byRow);
}

async function rowsOf(
  request: RouteRequest,
  source: Source,
  table: TableSource | undefined,
  byRow?: RowQuery,
): Promise<Rows> {
  const { spec } = request;
  const route = new Route(request, byRow?.shape ?? source.shape, table);
  if (byRow) {
    route.add(byRow.step, byRow.facts);
  }
  const { shape, step, facts: steps, lookups } = await route.build();
  if (spec.target) {
    timingFields(spec.target, shape);
  }
  return { source, table, shape, step, steps, lookups, listed: spec.target ? listedColumns(spec.target, shape) : [] };
}

async function targetKeyspace(spec: JobSpec, target: Target, { session, caller }: Cluster): Promise<Keyspace> {
  const keyspace = await readKeyspace(
    session,
    target.keyspace ?? spec.source.keyspace!,
    'spec.target.keyspace',
    caller,
  );
  await loadReplication(session, keyspace.name);
  return keyspace;
}

function writtenTask(
  { spec, clusters, startedAt, warn }: TaskRequest,
  target: Target,
  keyspace: Keyspace,
  name: string,
  { table: source, source: { stored }, shape, step, steps, lookups, query, listed }: Rows,
  sourceCount: number,
): Pick<Task, 'verification' | 'creates' | 'sameReplicas'> & { mapping: Mapping } {
  const cluster = clusters.target!;
  const onAssumedKey = (column: string): void => {
    // A table's rows get KeyDropped instead, and inline ones are there to be seen.
    if (!source && !spec.source.rows) {
      const message = `The new table ${name} has "${column}" as its partition key only because it is first, so rows that share it overwrite each other. To choose, set target.create.partitionKey.`;
      warn({ reason: 'KeyAssumed', message });
    }
  };
  const isMissing = target.create !== undefined && !findTable(keyspace, name);
  const table = isMissing
    ? designTable({ target, keyspace, name, shape, listed, source: source?.table ?? stored, onAssumedKey })
    : requireTable(
        keyspace,
        name,
        'spec.target.table',
        spec.action === 'delete' ? '' : ' To have it made, add target.create: {}.',
      );
  const creates = table.id === '';
  if (isMissing && target.table !== undefined) {
    // Of several sources, the others must fit the table that the first one makes.
    keyspace.tables.push(table);
  }
  const sameReplicas =
    source !== undefined &&
    isSameCluster(source.cluster.session, cluster.session) &&
    source.table.keyspace === table.keyspace;
  const inPlace = sameReplicas && source.table.id === table.id;
  const shared = sourceCount > 1 && target.table !== undefined;
  refuseLoops(table, sameReplicas ? source.table : undefined, inPlace && shared);
  const runStart = inPlace && !compares(spec) ? startedAt : undefined;
  refuseLookupsIn(table, cluster, lookups);
  const mapping = compileMapping({
    action: spec.action,
    target,
    listed,
    cluster,
    table,
    shape,
    step,
    steps,
    source,
    stored,
    shared,
    runStart,
    warn,
  });
  refuseRandomWrites(mapping);
  warnOfCollapsingRows(mapping, steps, warn);
  if (query) {
    fitQueryTo(query, mapping);
  }
  const verification = compares(spec)
    ? compileVerification({ spec, mapping, source, steps, isSameTable: inPlace, shared, warn })
    : undefined;
  return { mapping, verification, creates, sameReplicas };
}

function refuseLoops(target: Table, neighbour: Table | undefined, isAmongSources: boolean): void {
  const path = 'spec.target.table';
  if (target.baseTable) {
    throw new InvalidJobError(
      path,
      `${displayName(target)} is a materialized view. Write to its base table, ${target.baseTable}.`,
    );
  }
  if (neighbour?.baseTable === target.name) {
    throw new InvalidJobError(
      path,
      `the source is a view of ${displayName(target)}, so the job would read its own writes. Read the table itself.`,
    );
  }
  if (isAmongSources) {
    throw new InvalidJobError(
      path,
      `${displayName(target)} is among source.tables, so the job would read its own writes. List the others.`,
    );
  }
}
