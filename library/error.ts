import type { JobStatus } from '../api/job.js';

export class CassjobError extends Error {
  override readonly name = 'CassjobError';

  constructor(
    /** As in a job's conditions: `InvalidJob`, `ConnectionFailed`, `TooManyBadRows`, … */
    readonly reason: string,
    message: string,
    /** The final status of a job that had started. */
    readonly status?: JobStatus,
  ) {
    super(message);
  }
}
