import { digestOf } from '../../api/digest.js';
import { toMilliseconds } from '../../api/duration.js';
import type { JobSpec, Warning } from '../../api/job.js';
import { rowsHandled } from '../../api/run/counts.js';
import { CLAIM_SECONDS, currentFailure, isDone } from '../../api/shard.js';
import { podName, revisionOf } from '../../kube/names.js';
import type { Pod, ShardObject } from '../../kube/objects.js';
import { backoff } from '../../kube/time.js';
import { stepAfter } from '../placement/place.js';
import type { Step } from '../placement/place.js';
import { withoutEndpoints } from './datacenters.js';
import type { View } from './model.js';
import {
  causeOfDeath,
  causeOfNoClaim,
  evictionOf,
  exitCodeOf,
  gatesOf,
  hasKubeletReported,
  hasPassedDiskLimit,
  isLive,
  executorPhaseOf,
  obstacleOf,
  wasDisrupted,
} from './pod-state.js';

const SILENCE_MS = (CLAIM_SECONDS + 10) * 1000;
/** A new executor must start up, and may have to wait out an earlier claim. */
const FIRST_CLAIM_MS = 90_000;
const KUBELET_SILENCE_MS = 30_000;
/** A pod's end can be seen before the last status that it wrote. */
const FINAL_STATUS_MS = 5000;
/** What evicted one pod may evict the next at once, and nothing limits how often. */
const EVICTION_PAUSE_MS = 10_000;
const FIRST_BACKOFF_MS = 2000;
const MAX_BACKOFF_MS = 300_000;
const DEFAULT_PLACEMENT_WAIT = '2m';

/** A shard that needs a new executor. */
export interface NeedsExecutor {
  kind: 'needsExecutor';
  /** Attempts that have failed in a row, the last included. */
  failures: number;
  /** Set if the last attempt failed, or was evicted by its kubelet. */
  failure?: Warning;
  notBefore: number;
  step: Step;
  /** A node that has gone silent, and that the scheduler may still take for healthy. */
  avoid?: string;
}

type AttemptState =
  | { kind: 'done' | 'failed' | 'running' | 'stopping' }
  | { kind: 'starting'; obstacle?: string }
  | { kind: 'outdated'; pod: Pod }
  | NeedsExecutor;

export interface Attempt {
  shard: ShardObject;
  state: AttemptState;
}

export function podOf(view: View, shard: ShardObject): Pod | undefined {
  return view.podsByName.get(podName(shard));
}

export function quietFor(view: View, shard: ShardObject): number {
  return view.now - (view.changedAt.get(shard.metadata.name) ?? view.now);
}

export function isClaimed({ spec, status }: ShardObject): boolean {
  return status?.claim.attempt === spec.attempt;
}

/** Whether the executor that last claimed the shard is known to have ended. */
export function hasHolderEnded(view: View, shard: ShardObject): boolean {
  const pod = podOf(view, shard);
  const seenToEnd = isClaimed(shard) && pod !== undefined && exitCodeOf(pod) !== undefined;
  return seenToEnd || (shard.status?.claim.attempt ?? 0) <= shard.spec.endedAttempt;
}

export function progressMark({ status }: ShardObject): string {
  return digestOf(
    [status?.statementsDone ?? 0, status?.checkpoint?.nextSplit ?? 0, rowsHandled(status?.checkpoint)],
    8,
  );
}

export function attemptsOf(view: View): Attempt[] {
  const revision = revisionOf(view.job);
  return view.shards.map((shard) => ({
    shard,
    state: attemptStateOf(view, shard, shard.spec.launch?.revision === revision),
  }));
}

/** `isCurrent` is false once the job has been edited or retried since the attempt began. */
function attemptStateOf(view: View, shard: ShardObject, isCurrent: boolean): AttemptState {
  if (isDone(shard)) {
    return { kind: 'done' };
  }
  const state = stateOfUnfinished(view, shard, isCurrent);
  const isSuperseded = !isCurrent && (state.kind === 'needsExecutor' || state.kind === 'failed');
  return isSuperseded ? { kind: 'needsExecutor', failures: 0, notBefore: 0, step: 'node' } : state;
}

function stateOfUnfinished(view: View, shard: ShardObject, isCurrent: boolean): AttemptState {
  const failure = currentFailure(shard);
  if (failure) {
    return failure.retryable ? needsExecutor(view, shard, failure) : { kind: 'failed' };
  }
  const pod = podOf(view, shard);
  if (!pod || !isLive(pod, view.now)) {
    return stateOfEnded(view, shard, pod);
  }
  if (pod.metadata.deletionTimestamp) {
    return { kind: 'stopping' };
  }
  if (!isCurrent && settingsOf(withoutEndpoints(shard.spec.job)) !== settingsOf(view.job.spec)) {
    return { kind: 'outdated', pod };
  }
  return executorPhaseOf(pod) === 'running' ? stateOfRunning(view, shard, pod) : stateOfStarting(view, shard, pod);
}

function stateOfEnded(view: View, shard: ShardObject, pod: Pod | undefined): AttemptState {
  const eviction = pod && evictionOf(pod);
  if (eviction && hasPassedDiskLimit(pod)) {
    const message = `${eviction.message} Raise spec.executors.resources.limits.ephemeral-storage, or the volume's sizeLimit.`;
    return needsExecutor(view, shard, { ...eviction, message });
  }
  if (eviction) {
    const notBefore = view.now - quietFor(view, shard) + EVICTION_PAUSE_MS;
    return { ...needsExecutor(view, shard), failure: eviction, notBefore };
  }
  if (!pod || wasDisrupted(pod) || (isClaimed(shard) && shard.status?.state === 'Stopped')) {
    return needsExecutor(view, shard);
  }
  if (exitCodeOf(pod) === 0 && quietFor(view, shard) < FINAL_STATUS_MS) {
    return { kind: 'stopping' };
  }
  return needsExecutor(view, shard, (isClaimed(shard) ? undefined : causeOfNoClaim(pod)) ?? causeOfDeath(pod));
}

function stateOfRunning(view: View, shard: ShardObject, pod: Pod): AttemptState {
  if (quietFor(view, shard) < (isClaimed(shard) ? SILENCE_MS : FIRST_CLAIM_MS)) {
    return { kind: 'running' };
  }
  const silence = isClaimed(shard) ? 'stopped reporting' : 'never reported';
  const message = `Pod ${pod.metadata.name} ${silence}: it cannot reach the API server, it is frozen, or node ${pod.spec.nodeName} is down.`;
  return needsExecutor(view, shard, { reason: 'ExecutorSilent', message });
}

function stateOfStarting(view: View, shard: ShardObject, pod: Pod): AttemptState {
  const { mode = 'prefer', wait = DEFAULT_PLACEMENT_WAIT } = view.job.spec.executors?.placement ?? {};
  const placement = shard.spec.launch?.placement;
  const nextStep = mode === 'prefer' ? stepAfter(placement) : undefined;
  const name = pod.metadata.name;
  const obstacle = obstacleOf(pod) ?? (view.podWarning?.pod === name ? view.podWarning.message : undefined);
  if (gatesOf(pod).length > 0) {
    return { kind: 'starting', obstacle: `Pod ${name} is held by the scheduling gate ${gatesOf(pod).join(' and ')}.` };
  }
  if (executorPhaseOf(pod) === 'unscheduled') {
    // Counted from the pod's creation or the lifting of its last gate, for which Kubernetes keeps no time.
    const hasWaited = quietFor(view, shard) >= toMilliseconds(wait);
    if (obstacle && nextStep && hasWaited) {
      return { ...needsExecutor(view, shard), step: nextStep };
    }
    if (obstacle && (placement === 'node' || placement === 'zone')) {
      const host = shard.spec.assignment?.host?.address;
      return { kind: 'starting', obstacle: `Pod ${name} waits for the ${placement} of host ${host}: ${obstacle}` };
    }
  } else if (!hasKubeletReported(pod) && quietFor(view, shard) >= KUBELET_SILENCE_MS) {
    return { ...needsExecutor(view, shard), step: nextStep ?? 'node', avoid: pod.spec.nodeName };
  }
  return { kind: 'starting', obstacle: obstacle && `Pod ${name} cannot start: ${obstacle}` };
}

function needsExecutor(view: View, shard: ShardObject, failure?: Warning): NeedsExecutor {
  const { launch } = shard.spec;
  const earlier = launch?.progress === progressMark(shard) ? launch.failures : 0;
  if (!failure) {
    return { kind: 'needsExecutor', failures: earlier, notBefore: 0, step: 'node' };
  }
  const failures = earlier + 1;
  const notBefore = view.now - quietFor(view, shard) + backoff(failures, FIRST_BACKOFF_MS, MAX_BACKOFF_MS);
  const cause = { reason: failure.reason, message: failure.message };
  return { kind: 'needsExecutor', failures, failure: cause, notBefore, step: 'node' };
}

/** A digest of what an executor takes from the spec when it starts. Other edits need no restart. */
function settingsOf(spec: JobSpec): string {
  return digestOf({
    ...spec,
    badRows: { ...spec.badRows, limit: undefined },
    executors: {
      ...spec.executors,
      max: undefined,
      perHost: undefined,
      placement: { ...spec.executors?.placement, wait: undefined },
    },
    rateLimit: undefined,
    pace: undefined,
    suspend: undefined,
    activeDeadlineSeconds: undefined,
    backoffLimit: undefined,
    dependsOn: undefined,
    keepPodsFor: undefined,
  });
}
