import type { Warning } from './job.js';

/** The manual lists warnings by their reason. */
export function describeWarning({ reason, message }: Warning): string {
  return `${message} [${reason}]`;
}
