import { SingleBar } from 'cli-progress';
import { formatCount, formatCountOf } from '../api/format.js';
import type { JobStatus, Warning } from '../api/job.js';
import { describeBottleneck } from '../api/run/bottleneck.js';
import { describeWarning } from '../api/warning-text.js';
import { formatTimeLeft, printWarning } from './terminal.js';

const LINE_EVERY_MS = 10_000;
const MIN_BAR = 8;
const MAX_BAR = 24;
/** What the figures after the bar take for millions of rows. A longer line is cut off. */
const TEXT_WIDTH = 80;

/** Shows a running job on standard error: a bar on a terminal, and now and then a line elsewhere. */
export class ProgressDisplay {
  private bar: SingleBar | undefined;
  private readonly warned = new Set<string>();
  private lastLine = performance.now();

  constructor(
    private readonly name: string,
    private readonly withBar: boolean,
  ) {}

  update(status: JobStatus): void {
    // A count is final only at the end.
    this.showWarnings(status.warnings?.filter(({ count }) => count === undefined));
    const { progress = 0 } = status;
    const detail = detailOf(status);
    if (this.withBar) {
      this.shownBar().update(progress, { name: this.name, detail });
    } else if (performance.now() - this.lastLine > LINE_EVERY_MS) {
      this.lastLine = performance.now();
      console.error(`${this.name}: ${progress}% | ${detail}`);
    }
  }

  finish(status: JobStatus): void {
    this.hideBar();
    this.showWarnings(status.warnings);
  }

  /** Call it before printing anything else. The next update draws the bar again, below that. */
  hideBar(): void {
    this.bar?.stop();
    this.bar = undefined;
  }

  private showWarnings(warnings: Warning[] = []): void {
    for (const warning of warnings.filter(({ message }) => !this.warned.has(message))) {
      this.hideBar();
      this.warned.add(warning.message);
      printWarning(`${this.name}: ${describeWarning(warning)}`);
    }
  }

  private shownBar(): SingleBar {
    if (!this.bar) {
      const format = '{name} {bar} {percentage}% | {detail}';
      this.bar = new SingleBar({
        format,
        barCompleteChar: '█',
        barIncompleteChar: '░',
        barsize: Math.max(MIN_BAR, Math.min(MAX_BAR, process.stderr.columns - this.name.length - TEXT_WIDTH)),
        clearOnComplete: true,
        linewrap: true,
      });
      this.bar.start(100, 0, { name: this.name, detail: '' });
    }
    return this.bar;
  }
}

/** A transient error replaces the rate, so that it shows on a narrow terminal too. */
function detailOf({ rows, rowsPerSecond = 0, estimatedCompletionTime, limitedBy, phase, message }: JobStatus): string {
  const rate = [
    `${formatCount(rowsPerSecond)} rows/s`,
    formatTimeLeft(estimatedCompletionTime, Date.now()),
    describeBottleneck(limitedBy),
  ];
  const parts = [formatCountOf(rows?.read ?? 0, 'row'), ...(message === `${phase}.` ? rate : [message])];
  return parts.filter((part) => part).join(' | ');
}
