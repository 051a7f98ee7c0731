import type { Shard } from '../../api/shard.js';

/** What is kept of one job that runs in this process. */
export interface JobState {
  fingerprint: string;
  run: string;
  startTime: string;
  shards: Shard[];
}

/** The jobs of one `cassjob run`, by name. */
export interface StateStore {
  readonly jobs: Map<string, JobState>;
  /** Makes the jobs, as they are now, outlast the process. It throws a FencedError if another run has taken over. */
  persist(): void;
}

export function memoryState(): StateStore {
  return { jobs: new Map(), persist: () => {} };
}
