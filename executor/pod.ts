import { pino } from 'pino';
import type { Logger } from 'pino';
import { UNCLAIMED_EXIT_CODES } from '../api/executor-process.js';
import { resultName } from '../api/result.js';
import { POD_ENVIRONMENT } from '../api/shard.js';
import { SessionPool } from './cassandra/session-pool.js';
import { apiResultStore, ApiShardStore } from './checkpoint/api-store.js';
import { DRAIN_MS, runShard } from './run/run-shard.js';
import { messageOf } from './util/errors.js';
import { LogTail } from './util/log-tail.js';
import { mountedReferences } from './util/references.js';

const LAST_CHECKPOINT_MS = 5000;
/** Long enough to wait out an earlier claim. The operator waits longer, so the pod ends by itself and keeps its log. */
const FIRST_CLAIM_MS = 45_000;

/** Runs the shard that the pod's environment names, and gives the exit code. */
export async function runPod(stop: AbortSignal): Promise<number> {
  const namespace = process.env[POD_ENVIRONMENT.namespace];
  const shard = process.env[POD_ENVIRONMENT.shard];
  const attempt = Number(process.env[POD_ENVIRONMENT.attempt]);
  const tail = new LogTail(pino.destination({ sync: true }));
  const log = pino(
    {
      base: { shard },
      level: process.env.LOG_LEVEL ?? 'info',
      formatters: { level: (level) => ({ level }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    tail,
  );
  if (!namespace || !shard || !Number.isInteger(attempt)) {
    log.fatal(
      `The operator starts this program, with ${Object.values(POD_ENVIRONMENT).join(', ')} set. To run a job yourself, use cassjob run.`,
    );
    return 2;
  }
  if (stop.aborted) {
    log.info('Stopped before claiming the shard');
    return 1;
  }
  stop.addEventListener('abort', () => {
    log.info('Stopping: finishing the writes in flight');
    setTimeout(() => process.exit(1), DRAIN_MS + LAST_CHECKPOINT_MS);
  });
  const store = new ApiShardStore(namespace, shard);
  setTimeout(() => exitIfUnclaimed(store, log, tail), FIRST_CLAIM_MS);
  try {
    const state = await runShard({
      store,
      results: (spec) => apiResultStore(namespace, resultName(spec)),
      attempt,
      pool: new SessionPool(mountedReferences),
      log,
      stop,
    });
    return state === 'Done' ? 0 : 1;
  } catch (error) {
    log.error({ cause: messageOf(error) }, 'Stopped without the shard');
    return 1;
  }
}

function exitIfUnclaimed(store: ApiShardStore, log: Logger, tail: LogTail): void {
  // No plugin has run and no row has been read before the claim, so the log holds no cell value.
  if (!store.hasWritten) {
    log.fatal(`Could not claim the shard in ${FIRST_CLAIM_MS / 1000} s`);
    tail.saveAsTerminationMessage();
    process.exit(store.hasAnswered ? UNCLAIMED_EXIT_CODES.refused : UNCLAIMED_EXIT_CODES.unreachable);
  }
}
