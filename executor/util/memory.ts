import { totalmem } from 'node:os';
import { setFlagsFromString } from 'node:v8';

const MEBIBYTE = 2 ** 20;

/** The container's memory limit, or else the machine's memory. */
function availableMemory(): number {
  return Math.min(process.constrainedMemory() || Infinity, totalmem());
}

/** With memory to spare, V8 lets the heap grow to four times its live size. This applies to the whole process. */
export function limitHeapGrowth(): void {
  setFlagsFromString('--heap-growing-percent=50');
}

function inMebibytes(bytes: number): string {
  return `${Math.ceil(bytes / MEBIBYTE)} MiB`;
}

/** Input that needs more than its share of the process's memory. `what` is the subject of a sentence. */
export class MemoryLimitError extends Error {
  constructor(what: string, bytes: number, limit: number) {
    super(
      `${what} needs ${inMebibytes(bytes)}, above the limit of ${inMebibytes(limit)} ` +
        `for a process with ${inMebibytes(availableMemory())} of memory`,
    );
  }
}

/** `share` is the fraction of the available memory that `what` may take. */
export function assertFitsMemory(what: string, bytes: number, share: number): void {
  // Most inputs fit any process, and reading the limit costs system calls.
  if (bytes <= share * 128 * MEBIBYTE) {
    return;
  }
  const limit = availableMemory() * share;
  if (bytes > limit) {
    throw new MemoryLimitError(what, bytes, limit);
  }
}
