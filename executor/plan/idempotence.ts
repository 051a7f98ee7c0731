import { runsStatements } from '../../api/job.js';
import type { JobSpec } from '../../api/job.js';
import { whyStatementsNotIdempotent } from '../history/statements.js';
import type { Pipeline } from '../pipeline/pipeline.js';

/**
 * Why a second run of the job's work would do harm. A delete is safe to resend within a run, but run again later it
 * deletes what the application has written since. The same goes for a rewrite in place.
 */
export function whyWorkNotIdempotent({ action, target }: JobSpec, pipelines: Pipeline[]): string | undefined {
  const columns = target?.columns ?? [];
  const adds = pipelines.map(({ sink }) => sink.whyNotIdempotent).find((why) => why);
  if (action === 'delete' || target?.deleteExtra) {
    return 'it deletes data, which in a later run includes what has been written since';
  }
  if (adds) {
    return adds;
  }
  if (columns.some(({ modifier }) => modifier === 'remove')) {
    return 'it removes elements';
  }
  return pipelines.some(({ sink }) => sink.target?.inPlace) ? 'it rewrites its source in place' : undefined;
}

export function whyJobNotIdempotent(spec: JobSpec, pipelines: Pipeline[]): string | undefined {
  const fields = runsStatements(spec) ? (['before', 'after'] as const) : [];
  return (
    whyWorkNotIdempotent(spec, pipelines) ?? fields.flatMap((field) => whyStatementsNotIdempotent(spec, field) ?? [])[0]
  );
}
