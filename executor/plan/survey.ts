import type { JobSpec, Warning } from '../../api/job.js';
import type { CellPage } from '../cassandra/cells.js';
import type { Cluster } from '../cassandra/cluster.js';
import { elementsOf } from '../cassandra/lives.js';
import { RequestError } from '../cassandra/request-error.js';
import { withRetries } from '../cassandra/retry.js';
import { columnsOf, listNames, qualifiedName } from '../cassandra/table.js';
import { widthOf } from '../cassandra/tokens.js';
import { selectorOf } from '../sources/selection.js';
import type { Page } from '../sources/source.js';
import type { TableSource } from '../sources/table.js';
import { isMultiCell } from '../values/index.js';
import type { Task } from './tasks.js';

const FIRST_ROWS = 5;
const TTL_SAMPLE_ROWS = 200;
const ESTIMATES =
  "SELECT range_start, range_end, partitions_count, mean_partition_size FROM system.table_estimates WHERE keyspace_name = ? AND table_name = ? AND range_type = 'local_primary'";

/** What a first look at a source and its target shows. */
export interface Survey {
  /** Absent when the server could not give it just now. */
  firstPage: Page | undefined;
  rowBytes: number;
  estimatedRows: number;
  targetWasEmpty: boolean;
}

export async function survey(spec: JobSpec, task: Task, warn: (warning: Warning) => void): Promise<Survey> {
  const { table, mapping } = task;
  const range = table && !table.namesPartitions ? table.cluster.partitioner.ring : undefined;
  // Such a query has no first rows before it has read all.
  const firstPage = task.query
    ? undefined
    : await ifPossible(task.cluster, () => task.source.read({ split: { range, share: 1 }, rows: FIRST_ROWS }));
  const rowBytes = Math.ceil((firstPage?.bytes ?? 0) / Math.max(firstPage?.rowCount ?? 0, 1));
  const losesTtls =
    table &&
    mapping &&
    !mapping.inPlace &&
    spec.action !== 'delete' &&
    spec.action !== 'verify' &&
    !spec.target?.ttl?.preserve;
  if (losesTtls && (await hasTtls(table, rowBytes))) {
    const instead = spec.target?.ttl ? 'what target.ttl gives' : "the target table's default";
    const message = `Rows of ${table.name} have TTLs, and their copies get ${instead} instead. To keep them, set target.ttl.preserve: true.`;
    warn({ reason: 'TtlNotPreserved', message });
  }
  if (table && task.export && !spec.target?.ttl && (await hasTtls(table, rowBytes))) {
    const message = `Rows of ${table.name} have TTLs, which the files will not hold. To keep them, set target.ttl.preserve: true.`;
    warn({ reason: 'TtlNotPreserved', message });
  }
  return {
    firstPage,
    rowBytes,
    estimatedRows: table
      ? await estimateRows(table, rowBytes, spec.source.sample)
      : (task.files?.estimatedRows ?? firstPage?.rowCount ?? 0),
    targetWasEmpty: await isTargetEmpty(task),
  };
}

/** A survey only tunes the job, so a range that cannot be read now is left for the executors to report. */
async function ifPossible<Result>({ caller }: Cluster, read: () => Promise<Result>): Promise<Result | undefined> {
  try {
    return await withRetries(1, caller, read);
  } catch (error) {
    if (error instanceof RequestError && error.mayPass) {
      return undefined;
    }
    throw error;
  }
}

function peek(
  cluster: Cluster,
  cql: string,
  rows: number,
  consistency: 'LOCAL_ONE' | 'ALL',
): Promise<CellPage | undefined> {
  return ifPossible(cluster, () =>
    cluster.session.send({ statements: [{ prepared: { cql }, values: [] }], consistency, pageRows: rows }, {}),
  );
}

async function hasTtls({ table, selection, cluster }: TableSource, rowBytes: number): Promise<boolean> {
  const columns = table.columns.filter((column) => selection.hasTimes(column));
  if (table.defaultTtl > 0 || columns.length === 0) {
    return table.defaultTtl > 0;
  }
  const rows = Math.max(1, Math.min(TTL_SAMPLE_ROWS, Math.floor(2 ** 22 / Math.max(rowBytes, 1))));
  const cql = `SELECT ${columns.map((column) => selectorOf(column, 'ttl').cql).join(', ')} FROM ${qualifiedName(table)}`;
  const page = await peek(cluster, cql, rows, 'LOCAL_ONE');
  return Array.from({ length: page?.rowCount ?? 0 }).some((_, row) =>
    columns.some(({ type }, index) => {
      const ttl = page!.cell(row, index);
      return isMultiCell(type) ? elementsOf(ttl).some((element) => element !== null) : ttl !== null;
    }),
  );
}

/** The server estimates partitions and their size for its own ranges. A new table has none, and counts as empty. */
async function estimateRows(source: TableSource, rowBytes: number, sample: string | undefined): Promise<number> {
  const { table, cluster, namesPartitions, primaryKey, partitionKey } = source;
  const { ring } = cluster.partitioner;
  const rows = namesPartitions
    ? []
    : await cluster.session
        .query<Record<string, unknown>>(ESTIMATES, [table.keyspace, table.name], cluster.caller)
        .catch((error: unknown) => {
          if (error instanceof RequestError && !error.mayPass) {
            return [];
          }
          throw error;
        });
  let width = 0;
  let estimate = 0;
  for (const row of rows) {
    const span = BigInt(String(row.range_end)) - BigInt(String(row.range_start));
    const perPartition =
      primaryKey.length > partitionKey.length ? Number(String(row.mean_partition_size)) / Math.max(rowBytes, 16) : 1;
    width += Number(span > 0n ? span : span + widthOf(ring));
    estimate += Number(String(row.partitions_count)) * Math.max(1, perPartition);
  }
  return width > 0 ? Math.round(((estimate * Number(widthOf(ring))) / width) * (parseFloat(sample ?? '100') / 100)) : 0;
}

/** Only a job that would otherwise read each target row first needs to know. */
async function isTargetEmpty({ mapping, creates }: Task): Promise<boolean> {
  if (!mapping || creates || mapping.inPlace || !mapping.destination.needsTargetReads) {
    return false;
  }
  const { table, options } = mapping.destination;
  const page = await peek(
    options.cluster,
    `SELECT ${listNames(columnsOf(table, 'partition_key'))} FROM ${qualifiedName(table)}`,
    1,
    'ALL',
  );
  return page?.rowCount === 0 && !page.pagingState;
}
