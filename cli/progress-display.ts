import { SingleBar } from 'cli-progress';
import type { JobStatus } from '../api/job.js';
import { formatCount, printWarning } from './terminal.js';

const LINE_EVERY_MS = 10_000;

/** Shows a running job on standard error: a bar on a terminal, and now and then a line elsewhere. */
export class ProgressDisplay {
  private bar: SingleBar | undefined;
  private readonly warned = new Set<string>();
  private lastLine = performance.now();

  constructor(private readonly name: string) {}

  update(status: JobStatus): void {
    this.showWarnings(status);
    const { progress = 0, rows, rowsPerSecond = 0, phase, message } = status;
    const note = message === `${phase}.` ? '' : ` | ${message}`;
    const detail = `${formatCount(rows?.read ?? 0)} rows | ${formatCount(rowsPerSecond)} rows/s${note}`;
    if (process.stderr.isTTY) {
      this.shownBar().update(progress, { name: this.name, detail });
    } else if (performance.now() - this.lastLine > LINE_EVERY_MS) {
      this.lastLine = performance.now();
      console.error(`${this.name}: ${progress}% | ${detail}`);
    }
  }

  finish(status: JobStatus): void {
    this.hideBar();
    this.showWarnings(status);
  }

  private showWarnings({ warnings = [] }: JobStatus): void {
    for (const { message } of warnings.filter((warning) => !this.warned.has(warning.message))) {
      this.hideBar();
      this.warned.add(message);
      printWarning(`${this.name}: ${message}`);
    }
  }

  private shownBar(): SingleBar {
    if (!this.bar) {
      const format = '{name} {bar} {percentage}% | {detail}';
      this.bar = new SingleBar({
        format,
        barCompleteChar: '█',
        barIncompleteChar: '░',
        barsize: 24,
        clearOnComplete: true,
        linewrap: true,
      });
      this.bar.start(100, 0, { name: this.name, detail: '' });
    }
    return this.bar;
  }

  private hideBar(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
