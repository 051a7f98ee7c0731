import { describeSource, describeTarget } from '../../api/job.js';
import type { JobSpec, JobStatus } from '../../api/job.js';
import { conditionsOf, toKubernetesTime } from '../../api/run/conditions.js';
import type { State } from '../../api/run/conditions.js';
import { rowsHandled, totalProgress } from '../../api/run/counts.js';
import { planOf, workShards } from '../../api/run/stages.js';
import { summarize } from '../../api/run/summary.js';
import { isDone } from '../../api/shard.js';
import type { Shard } from '../../api/shard.js';
import type { JobState } from './state.js';

const LONGEST_ESTIMATE_MS = 365 * 86_400_000;

/** The status that the job would have in a cluster. `ending` is undefined while it runs. */
export function localStatus(
  spec: JobSpec,
  { shards, run, fingerprint, startTime }: JobState,
  ending: State | undefined,
  running: number,
): JobStatus {
  const now = new Date();
  const work = workShards(shards);
  const summary = summarize(shards);
  const phase = planOf(shards) ? 'Running' : 'Planning';
  const trouble = shards.find(({ status }) => status?.trouble)?.status?.trouble;
  const state = ending ?? { phase, reason: phase, message: trouble ? `Backing off: ${trouble}` : `${phase}.` };
  const average = summary.rows.read / Math.max(1, (now.getTime() - Date.parse(startTime)) / 1000);
  const lately = work.reduce((total, { status }) => total + (status?.rowsPerSecond ?? 0), 0);
  return {
    phase: state.phase,
    message: state.message,
    conditions: conditionsOf(state, now),
    run: { id: run, fingerprint },
    source: describeSource(spec),
    target: describeTarget(spec),
    ...summary,
    rowsPerSecond: Math.round(ending ? average : lately),
    startTime,
    completionTime: ending && toKubernetesTime(now),
    estimatedCompletionTime: ending ? undefined : estimatedEnd(work, lately, now),
    executors: {
      total: work.length,
      running: phase === 'Running' ? running : 0,
      done: work.filter(isDone).length,
      pinned: 0,
    },
  };
}

function estimatedEnd(work: Shard[], rowsPerSecond: number, now: Date): string | undefined {
  const handled = work.reduce((total, { status }) => total + rowsHandled(status?.checkpoint), 0);
  const leftMs = ((handled / totalProgress(work) - handled) / rowsPerSecond) * 1000;
  return leftMs > 0 && leftMs < LONGEST_ESTIMATE_MS ? toKubernetesTime(new Date(now.getTime() + leftMs)) : undefined;
}
