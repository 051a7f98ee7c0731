import { formatCount, formatTable } from '../../api/format.js';
import type { JobStatus } from '../../api/job.js';
import { hasResult } from '../../api/result.js';
import { describeBottleneck } from '../../api/run/bottleneck.js';
import { workShards } from '../../api/run/stages.js';
import { describeWarning } from '../../api/warning-text.js';
import { podName } from '../../kube/names.js';
import type { JobObject, Pod, ShardObject } from '../../kube/objects.js';
import { formatTimeLeft, styled } from '../terminal.js';
import { isCurrent } from './polling.js';

const BAR_WIDTH = 30;
const COLOURS = {
  Succeeded: 'green',
  Failed: 'red',
  Suspended: 'yellow',
  Pending: 'yellow',
  Planning: 'cyan',
  Running: 'cyan',
} as const;

export interface Snapshot {
  job: JobObject;
  /** Each is undefined if the user may not list them. */
  shards: ShardObject[] | undefined;
  pods: Pod[] | undefined;
  now: number;
}

export function describeStatus(snapshot: Snapshot, withBar: boolean): string[] {
  const { job } = snapshot;
  const { phase, conditions, message = '', source, target } = job.status ?? {};
  const title = styled('bold', `${job.metadata.namespace}/${job.metadata.name}`);
  if (!phase || !job.status) {
    return [title, 'The operator has not seen this job yet. Check that it runs, and serves this namespace.'];
  }
  const reason = conditions?.[0]?.reason;
  const detail = message.startsWith(`${phase}. `) ? message.slice(phase.length + 2) : message;
  return [
    `${title}  ${[source, target].filter((side) => side).join(' → ')}`,
    `${styled(COLOURS[phase], reason === phase ? phase : `${phase} (${reason})`)}: ${detail}`,
    ...(isCurrent(job) ? [] : ['The operator has not seen the latest change yet.']),
    ...(withBar ? describeWithBar(job.status, snapshot.now) : [describeProgress(job.status, snapshot.now)]),
    ...describeAnswer(job),
    ...describeExecutors(snapshot),
    ...describeDetails(job.status),
  ];
}

export function describeProgress(status: JobStatus, now: number): string {
  return joined([
    `${status.progress ?? 0}%`,
    describeCounts(status),
    describePace(status, now),
    describeBottleneck(status.limitedBy),
  ]);
}

/** The counts get a line of their own, so that it fits 80 columns. */
function describeWithBar(status: JobStatus, now: number): string[] {
  const { progress = 0 } = status;
  const bar = '█'.repeat(Math.round((progress * BAR_WIDTH) / 100)).padEnd(BAR_WIDTH, '░');
  return [
    joined([`${bar} ${progress}%`, describePace(status, now)]),
    joined([describeCounts(status), describeBottleneck(status.limitedBy)]),
  ].filter((line) => line);
}

function describeCounts({ rows }: JobStatus): string {
  return Object.entries<number>(rows ?? {})
    .flatMap(([name, count]) => (count > 0 ? `${formatCount(count)} ${name}` : []))
    .join(', ');
}

function describePace({ rowsPerSecond, estimatedCompletionTime }: JobStatus, now: number): string {
  const rate = rowsPerSecond ? `${formatCount(rowsPerSecond)} rows/s` : '';
  return joined([rate, formatTimeLeft(estimatedCompletionTime, now)]);
}

function joined(parts: string[]): string {
  return parts.filter((part) => part !== '').join(' | ');
}

function describeAnswer({ spec, status }: JobObject): string[] {
  if (status?.count !== undefined) {
    return [`Count: ${formatCount(status.count)}`];
  }
  return status?.phase === 'Succeeded' && hasResult(spec) ? ['To print its result, use result.'] : [];
}

function describeExecutors({ job, shards, pods }: Snapshot): string[] {
  if (!shards) {
    return ['', 'The executors are not shown, since you may not list cassandrajobshards.'];
  }
  const work = workShards(shards).filter(({ spec }) => spec.run === job.status?.run?.id);
  const rows = work
    .sort((left, right) => left.spec.index - right.spec.index)
    .map((shard) => {
      const { spec, status } = shard;
      const node = pods?.find(({ metadata }) => metadata.name === podName(shard))?.spec.nodeName;
      const state = status?.claim.attempt === spec.attempt ? status.state : 'Waiting';
      const progress = `${Math.floor((state === 'Done' ? 1 : (status?.checkpoint?.progress ?? 0)) * 100)}%`;
      return [
        `work-${spec.index}`,
        spec.assignment?.host?.address ?? '-',
        node ?? '-',
        state,
        progress,
        formatCount(status?.checkpoint?.rows.read ?? 0),
      ];
    });
  const table = formatTable([['EXECUTOR', 'HOST', 'NODE', 'STATE', 'DONE', 'READ'], ...rows]);
  return rows.length === 0
    ? []
    : ['', ...table, ...(pods ? [] : ['The nodes are not shown, since you may not list pods.'])];
}

function describeDetails({
  warnings = [],
  failingRanges = [],
  firstBadRows = [],
  firstDifferences = [],
}: JobStatus): string[] {
  const lines = [
    ...warnings.map((warning) => `${styled('yellow', 'warning:')} ${describeWarning(warning)}`),
    ...failingRanges.map(({ range, message }) => `${styled('red', 'failing:')} ${range}: ${message}`),
    ...firstBadRows.map(({ row, message }) => `${styled('yellow', 'bad row:')} ${row}: ${message}`),
    ...firstDifferences.map(({ row, message }) => `${styled('yellow', 'difference:')} ${row}: ${message}`),
  ];
  return lines.length === 0 ? [] : ['', ...lines];
}
