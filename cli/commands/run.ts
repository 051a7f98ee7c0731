import { printsRows } from '../../api/job.js';
import type { JobStatus } from '../../api/job.js';
import { DIFFERENCES_FOUND } from '../../api/run/differences.js';
import { INVALID_JOB } from '../../api/run/outcome.js';
import { SessionPool } from '../../executor/cassandra/session-pool.js';
import { assertStateFits, LocalRun } from '../../executor/local/local-run.js';
import { StateFile } from '../../executor/local/state-file.js';
import { memoryState } from '../../executor/local/state.js';
import type { StateStore } from '../../executor/local/state.js';
import { limitHeapGrowth } from '../../executor/util/memory.js';
import { CommandError, EXIT, exitCodeOf } from '../exit.js';
import type { HostOptions } from '../../manifests/hosts.js';
import { loadRunnableJobs } from '../../manifests/jobs.js';
import type { LoadedJob } from '../../manifests/jobs.js';
import { ProgressDisplay } from '../progress-display.js';
import { rowPrinter } from '../row-printer.js';
import { stopOnSignal } from '../signals.js';
import { executorLog, printWarning, styled } from '../terminal.js';

export interface RunOptions extends HostOptions {
  state?: string;
  json?: boolean;
  verbose?: boolean;
}

export async function run(files: string[], options: RunOptions): Promise<number> {
  const jobs = await loadRunnableJobs(files, options);
  jobs.forEach((job, index) => checkCanRun(job, jobs, index));
  // Lookups leave much long-lived garbage. For other jobs the further collections would only cost CPU.
  if (jobs.some(({ spec }) => spec.lookups?.length)) {
    limitHeapGrowth();
  }
  const onWait = (holder: string): void =>
    printWarning(`${holder} holds ${options.state} and has no heartbeat. Waiting to take over.`);
  const file = options.state === undefined ? undefined : await StateFile.open(options.state, onWait);
  try {
    const state = file ?? memoryState();
    assertStateFits(state, jobs);
    return await runInOrder(jobs, state, options);
  } finally {
    file?.close();
  }
}

function checkCanRun({ name, spec, locate }: LoadedJob, jobs: LoadedJob[], position: number): void {
  if (spec.suspend) {
    throw new CommandError(locate('spec.suspend: the job is suspended. Remove this to run it.'));
  }
  if (spec.planOnly) {
    throw new CommandError(locate('spec.planOnly: the job is only to be planned. Use cassjob plan, or remove this.'));
  }
  if (jobs.findIndex((job) => job.name === name) < position) {
    throw new CommandError(locate('metadata.name: jobs that run together need different names. Rename one.'));
  }
  spec.dependsOn?.forEach((dependency, index) => {
    const at = jobs.findIndex((job) => job.name === dependency.name);
    const other = jobs[at]?.spec;
    if (!other) {
      printWarning(
        `${name} depends on ${dependency.name}, which is not among these files. It runs without waiting for it.`,
      );
    } else if (at >= position || other.dryRun || (dependency.runId ?? other.runId) !== other.runId) {
      throw new CommandError(
        locate(
          `spec.dependsOn[${index}]: ${dependency.name} must come before this job, with that runId and not as a dry run.`,
        ),
      );
    }
  });
}

async function runInOrder(jobs: LoadedJob[], state: StateStore, options: RunOptions): Promise<number> {
  const stop = stopOnSignal();
  let exitCode: number = EXIT.done;
  for (const [index, job] of jobs.entries()) {
    const status = await runOne(job, state, stop, options);
    report(job, status, options);
    if (status.phase !== 'Succeeded') {
      jobs.slice(index + 1).forEach((skipped) => console.error(`${skipped.name}: not run.`));
      return exitCodeOf(status);
    }
    exitCode = Math.max(exitCode, exitCodeOf(status));
  }
  return exitCode;
}

async function runOne(
  { name, namespace, spec, references }: LoadedJob,
  state: StateStore,
  stop: AbortSignal,
  options: RunOptions,
): Promise<JobStatus> {
  const display = new ProgressDisplay(name, process.stderr.isTTY && !options.verbose);
  const onStop = (): void => {
    display.hideBar();
    console.error('Stopping: finishing the writes in flight.');
  };
  stop.addEventListener('abort', onStop);
  const onProgress = (status: JobStatus): void => display.update(status);
  const log = executorLog(options.verbose);
  const status = await new LocalRun({
    name,
    namespace,
    spec,
    state,
    stop,
    onProgress,
    threadProgram: new URL('./thread.js', import.meta.url),
    print: rowPrinter(options.json, () => display.hideBar()),
    log,
    pool: new SessionPool(references),
  }).execute();
  stop.removeEventListener('abort', onStop);
  display.finish(status);
  return status;
}

function report({ name, spec, locate }: LoadedJob, status: JobStatus, { json, state }: RunOptions): void {
  const {
    phase,
    message = '',
    conditions,
    firstBadRows = [],
    firstDifferences = [],
    failingRanges = [],
    rows,
  } = status;
  const reason = conditions?.[0]?.reason;
  firstBadRows.forEach((bad) => console.error(`${name}: bad row ${bad.row}: ${bad.message}`));
  firstDifferences.forEach((found) => console.error(`${name}: row ${found.row}: ${found.message}`));
  failingRanges
    .slice(1)
    .forEach((failing) => console.error(`${name}: ${failing.range} keeps failing: ${failing.message}`));
  if (json) {
    console.log(JSON.stringify(status));
  }
  if (phase === 'Succeeded') {
    (json || printsRows(spec) ? console.error : console.log)(
      `${name}: ${styled(reason === 'Succeeded' ? 'green' : 'yellow', `${reason}.`)} ${message}`,
    );
  } else if (reason === INVALID_JOB) {
    console.error(locate(message));
  } else {
    console.error(`${name}: ${styled('red', `${reason}.`, process.stderr)} ${message}`);
    if (rows && rows.read > 0 && reason !== DIFFERENCES_FOUND) {
      console.error(
        state
          ? `To resume, run it again with --state ${state}.`
          : 'Some rows are done. With --state FILE, a job resumes instead of starting over.',
      );
    }
  }
}
