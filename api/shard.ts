import type { FileCuts, PartSeries, PlannedFiles } from './files.js';
import type { HistoryKey, PlannedHistory, RecordedResult } from './history.js';
import type { Bottleneck, Differences, JobSpec, Pace, RowCounts, Warning } from './job.js';

/** Raise it, with a migration, when stored shards would otherwise be misread. */
export const SHARD_VERSION = 1;

/** A holder that has not renewed its claim for this long has stopped writing, and may be replaced. */
export const CLAIM_SECONDS = 15;

/** The work of one executor and its checkpoint: a CassandraJobShard, or an entry in a state file. */
export interface Shard {
  spec: ShardSpec;
  status?: ShardStatus;
}

export type Stage = 'plan' | 'work' | 'finish';

/** Written by the operator alone. */
export interface ShardSpec {
  version: number;
  stage: Stage;
  /** The shard's place among those of its stage. */
  index: number;
  jobName: string;
  /** The job's, for the key of its history. Default: "default". */
  namespace?: string;
  run: string;
  /** A copy of the job's spec. Edits that keep the work are copied again, and take effect at the next attempt. */
  job: JobSpec;
  /** Absent in the plan stage. */
  plan?: FrozenPlan;
  assignment?: Assignment;
  /** In the finish stage of an export: what the work has written. */
  parts?: PartSeries[];
  /** In the finish stage of a run with a history: the counts to record. */
  rows?: RowCounts;
  /** Takes effect at the next checkpoint. */
  budget: Budget;
  /** Only the executor started for this attempt may claim the shard. 0 until the first is started. */
  attempt: number;
  /** Executors up to this attempt are known to have ended, so their claim need not be waited out. */
  endedAttempt: number;
  /** With planOnly: the job that this one stands in for. */
  standsFor?: HistoryKey;
  /** The CassandraCronJob that made the job. */
  cronJob?: string;
  launch?: Launch;
}

/** The operator's notes on the current attempt. Executors do not read them. */
export interface Launch {
  /** The edit or retry of the job that the attempt belongs to. Failures from before it do not count. */
  revision: string;
  /** How many attempts in a row had failed before this one. */
  failures: number;
  lastFailure?: Warning;
  /** A digest of how far the shard had come. */
  progress: string;
  placement?: 'node' | 'zone' | 'anywhere' | 'hostNotFound';
  /** The Cassandra pod, which keeps its name when its address changes. */
  hostPod?: { namespace: string; name: string };
}

export interface Budget {
  /** The shard fails once it has more bad rows than this. */
  badRows: number;
  rowsPerSecond?: number;
  bytesPerSecond?: number;
  pace?: Pace;
}

/** Written by the executor that holds the claim alone. */
export interface ShardStatus {
  state: 'Running' | 'Stopped' | 'Done' | 'Failed';
  /** `state` and `failure` are about the attempt named here. */
  claim: Claim;
  failure?: Failure;
  /** The transient error that the executor is retrying, or what it is waiting for. */
  trouble?: string;
  /** How many statements of `before` or `after` have run. */
  statementsDone?: number;
  /** The plan stage's result. */
  result?: Plan;
  checkpoint?: Checkpoint;
  rowsPerSecond?: number;
  limitedBy?: Bottleneck;
}

interface Claim {
  attempt: number;
  /** Tells two processes of one attempt apart. */
  holder: string;
  renewedAt: string;
}

export interface Failure {
  reason: string;
  message: string;
  /** Another attempt may do better with no edit. It counts against backoffLimit. */
  retryable: boolean;
}

export interface Plan {
  frozen: FrozenPlan;
  assignments: Assignment[];
  warnings: Warning[];
  /** Set, with no assignments, when the history shows that the run has succeeded before. */
  alreadyDone?: RecordedResult;
}

/** What every executor of a run must agree on. */
export interface FrozenPlan {
  /** Microseconds since 1970, taken before any row was read. Jobs in place write at this timestamp. */
  startedAt: string;
  shardCount: number;
  clusters: { source?: string; target?: string };
  /** Absent from the plans of earlier releases, as is `sameCluster`. */
  rings?: { source?: RingIdentity; target?: RingIdentity };
  /** Whether the source and the target were proved to be one cluster, or two. */
  sameCluster?: boolean;
  pluginDigest?: string;
  tables: PlannedTable[];
  files?: PlannedFiles;
  backup?: PlannedBackup;
  /** Absent from the plans of earlier releases, which read whole tables and group on one executor. */
  query?: PlannedQuery;
  history?: PlannedHistory;
  estimatedRows: number;
}

/** How `source.sql` is run. Checkpoints mean nothing under another choice. */
export interface PlannedQuery {
  pushed: PushedCondition[];
  /** Whether every executor groups its own partitions. */
  groupsByPartition: boolean;
}

/** A comparison of a key column that the source applies. */
export interface PushedCondition {
  /** As `keyspace.table`. */
  table: string;
  column: string;
  operator: '=' | 'IN' | '<' | '<=' | '>' | '>=';
  /** Cells, in base64. */
  values: string[];
}

/** The backup of `source.sstables` as the plan found it. */
export interface PlannedBackup {
  /** Of a Medusa backup, even if the job says `latest`. */
  name?: string;
  /** Of its index, or of the names and sizes of a snapshot's files. */
  digest: string;
  /** When TTLs are judged, in seconds since 1970. */
  asOf: number;
}

/** Tells a cluster from others of its name. */
export interface RingIdentity {
  /** A digest of the connection's hosts and port. */
  contactPoints: string;
  /** Some of its hosts, with their broadcast addresses. */
  hosts: Host[];
}

export interface TableIdentity {
  keyspace: string;
  name: string;
  id: string;
}

export interface PlannedTable {
  source?: TableIdentity;
  target?: TableIdentity;
  /** Of the columns read and written, with their types. */
  mappingDigest: string;
  /** A short digest of each column of the source, to tell those that are added later. Absent from earlier releases. */
  sourceColumns?: string;
  /** How many splits the whole ring is cut into. */
  splits: number;
  estimatedRows: number;
  /** The size of the largest of the first rows, which sets the size of the first page. */
  rowBytes: number;
  targetWasEmpty: boolean;
}

export interface Assignment {
  host?: Host;
  work: Work;
  /** Its share of the run's work, from 0 to 1. */
  share: number;
}

/** The Cassandra host that an executor should sit beside. */
export interface Host {
  id: string;
  /** Its IP address when the run was planned. */
  address: string;
}

export type Work =
  /** These ranges of every table of the plan. Each is its two bounds as fixed-width integers; all are joined in base64. */
  | { kind: 'ranges'; partitioner: string; ranges: string }
  /** The partitions that `source.where` names. */
  | { kind: 'partitions' }
  /** The files of `source.files` are divided into this many portions. */
  | { kind: 'files'; portion: number; portions: number; cuts?: FileCuts[] }
  | { kind: 'rows' };

/** What is fully written. Splits are numbered: those below `nextSplit` that are not in `open` are done. */
export interface Checkpoint {
  nextSplit: number;
  open: OpenSplit[];
  /** Write intents that were resent, to be read once more at the end in case a first request came late. */
  recheck: Recheck[];
  rows: RowCounts;
  /** In the order of the plan's tables. */
  tables: TableProgress[];
  /** From 0 to 1. */
  progress: number;
  /** Set, before the first is sent, once writes that are not idempotent are made. */
  unrepeatableWrites: boolean;
  /** The last timestamp that a write intent was given, in microseconds. */
  lastTimestamp?: string;
  /** Of an export. They hold exactly the rows that are counted as written. */
  parts?: PartSeries[];
  warnings: Warning[];
  warningCounts?: WarningCount[];
  firstBadRows: { row: string; message: string }[];
  differences?: Differences;
  firstDifferences?: { row: string; message: string }[];
  /** The second pass over the same splits, for `verifyAfter`. */
  verification?: Checkpoint;
}

/** A warning about some rows, cells or values, and how many. */
export interface WarningCount {
  reason: string;
  /** `{count}` stands for the count and its unit, as in "1 row". */
  message: string;
  unit: string;
  count: number;
}

interface TableProgress {
  /** From 0 to 1. */
  progress: number;
  read: number;
  written: number;
}

export interface Position {
  /** Where the next page starts, in base64. Absent at the start of a split. */
  pagingState?: string;
  /** A digest of the partition that the last page ended in, whose static cells are written. */
  partition?: string;
  target?: ScanPosition;
}

/** Where a comparison stands in its scan of the target. */
export interface ScanPosition {
  pagingState?: string;
  /** The rows from there up to this key are done. Its cells are in base64. */
  after?: (string | null)[];
}

export interface OpenSplit {
  split: number;
  position: Position;
  /** From 0 to 1. */
  progress: number;
  window?: WriteIntent;
  /** An earlier attempt may have written beyond `position`. */
  replayed?: boolean;
  failure?: { range: string; message: string };
}

/** A page whose writes are not idempotent. It is checkpointed before the first of them is sent. */
export interface WriteIntent {
  split: number;
  start: Position;
  /** Absent when the split ends with it. */
  end?: Position;
  rows: number;
  firstKey: string;
  lastKey: string;
  digest: string;
  /** Microseconds. No other write intent of the run has it. */
  timestamp: string;
  /** The outcome of each write: one byte each, deflated, in base64. */
  fates?: string;
}

export interface Recheck extends WriteIntent {
  /** How many source rows were resent, and which of the writes, packed as `fates` is. Absent when any may have been. */
  resent?: { rows: number; which: string };
}

/** A failure of an earlier attempt no longer counts once another has been started. */
export function currentFailure({ spec, status }: Shard): Failure | undefined {
  return status?.state === 'Failed' && status.claim.attempt === spec.attempt ? status.failure : undefined;
}

export function isDone(shard: Shard): boolean {
  return shard.status?.state === 'Done';
}

/** The environment of an executor pod. */
export const POD_ENVIRONMENT = {
  namespace: 'CASSJOB_NAMESPACE',
  shard: 'CASSJOB_SHARD',
  attempt: 'CASSJOB_ATTEMPT',
} as const;
