import { InvalidJobError } from '../util/errors.js';
import type { Engine } from './engine.js';

/** The engine is large and native, so only a job with SQL loads it, once for all its sources. */
export function engineOnDemand(startedAt: bigint, signal: AbortSignal | undefined): () => Promise<Engine> {
  let opened: Promise<Engine> | undefined;
  const open = async (): Promise<Engine> => {
    const { Engine } = await import('./engine.js').catch(explainMissing);
    return Engine.open({ startedAt, signal });
  };
  return () => (opened ??= open());
}

function explainMissing(error: NodeJS.ErrnoException): never {
  const advice = 'Install the package with npm, with its optional dependencies, or run the job in the cluster.';
  throw error.code?.endsWith('MODULE_NOT_FOUND')
    ? new InvalidJobError('spec', `the job has SQL, and this installation lacks the engine for that. ${advice}`)
    : error;
}
