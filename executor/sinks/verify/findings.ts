import { addCounts } from '../../../api/run/counts.js';
import { noDifferences } from '../../../api/run/differences.js';
import { MAX_DETAILS } from '../../../api/run/summary.js';
import type { Checkpoint } from '../../../api/shard.js';
import { nameInStatus } from '../../pipeline/bad-row.js';
import type { BadRow } from '../../pipeline/bad-row.js';
import type { WorkContext } from '../../pipeline/sink.js';
import { shortened } from '../../util/text.js';

export interface Finding extends BadRow {
  kind: 'missing' | 'different' | 'extra';
  repaired: boolean;
}

/** The differences of one page. They reach the checkpoint only with the page, so each is counted once. */
export class Findings {
  private readonly counts = noDifferences();
  private readonly first: NonNullable<Checkpoint['firstDifferences']> = [];

  constructor(private readonly context: WorkContext) {}

  get any(): boolean {
    return this.first.length > 0;
  }

  get repaired(): number {
    return this.counts.repaired;
  }

  async add(findings: Finding[]): Promise<void> {
    const { jobName, run, plan } = this.context.spec();
    for (const { kind, repaired, source, row, reason } of findings) {
      this.counts[kind]++;
      this.counts.repaired += repaired ? 1 : 0;
      if (this.first.length < MAX_DETAILS) {
        this.first.push({ row: nameInStatus({ source, row }, plan!.tables.length), message: shortened(reason) });
      }
    }
    if (findings.length > 0) {
      await this.context.badRows?.keep(jobName, run, findings);
    }
  }

  commit(checkpoint: Checkpoint): void {
    checkpoint.differences = addCounts(checkpoint.differences ?? noDifferences(), this.counts);
    checkpoint.firstDifferences = [...(checkpoint.firstDifferences ?? []), ...this.first].slice(0, MAX_DETAILS);
  }
}
