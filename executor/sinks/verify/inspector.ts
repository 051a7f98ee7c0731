import { bufferOf, textKey } from '../../cassandra/raw-page.js';
import type { Slice } from '../../cassandra/raw-page.js';
import { columnsOf, describeKey, displayName, textOrHex } from '../../cassandra/table.js';
import type { Mutation } from '../../mapping/mutation.js';
import type { TargetTable } from '../../mapping/target-table.js';
import { jsonExcerpt } from '../../pipeline/bad-row.js';
import type { BadRow } from '../../pipeline/bad-row.js';
import type { TableOrigin } from '../../pipeline/table-origin.js';
import { forEachAtOnce } from '../../util/parallel.js';
import { quoteName } from '../../values/index.js';
import type { TargetReader } from '../../writer/target-reader.js';
import { describeDifference } from './comparer.js';
import type { Comparer, Difference } from './comparer.js';
import type { Finding } from './findings.js';
import type { Key } from './key-order.js';
import type { Leftovers } from './leftovers.js';
import type { Repairer } from './repairer.js';

const BEATEN = 'a newer cell or tombstone in the target beats the repair';
const BEATEN_UNREAD = `${BEATEN}; the source gives no writetime, so set target.writetime.fallback`;

export interface Inspection {
  targetTable: TargetTable;
  comparer: Comparer;
  reader: TargetReader;
  source: TableOrigin | undefined;
  /** Absent when the job does not repair. */
  repairer: Repairer | undefined;
  deletesExtras: boolean;
  onUnrepaired(cause: string): void;
}

export interface Suspect {
  mutation: Mutation;
  /** The source row behind it. */
  origin: Omit<BadRow, 'reason'>;
}

/** Reads single rows to confirm that they differ, and repairs those that do. */
export class Inspector {
  constructor(private readonly inspection: Inspection) {}

  async differenceOf(mutation: Mutation): Promise<Difference | undefined> {
    const { comparer, reader, targetTable } = this.inspection;
    const readAt = targetTable.now();
    const cells = await reader.read(mutation, comparer.selectors, targetTable.options.consistency);
    return comparer.compare(mutation, cells[0] ? { cell: (position) => cells[position] ?? null, readAt } : undefined);
  }

  /** One finding for each row that still differs, even if both its own cells and its partition's statics do. */
  async confirm(suspects: Suspect[], leftovers?: Leftovers): Promise<Finding[]> {
    const { repairer } = this.inspection;
    const differences = new Map<Suspect, Difference | undefined>();
    await forEachAtOnce(
      suspects,
      async (suspect) => void differences.set(suspect, await this.differenceOf(suspect.mutation)),
    );
    const confirmed = suspects.flatMap((suspect) => {
      const difference = differences.get(suspect);
      return difference
        ? { ...suspect, difference, correction: repairer?.correction(suspect.mutation, difference), failure: '' }
        : [];
    });
    if (repairer) {
      confirmed.forEach(({ correction }) => leftovers?.addTo(correction!));
      await repairer.send(confirmed.map(({ correction }) => correction!));
      await forEachAtOnce(confirmed, async (entry) => {
        const beaten = entry.mutation.cells.some(({ unreadWritetime }) => unreadWritetime) ? BEATEN_UNREAD : BEATEN;
        entry.failure = (await this.differenceOf(entry.mutation)) ? (entry.correction!.rejection ?? beaten) : '';
      });
    }
    const findings = new Map<number, Finding>();
    for (const { mutation, origin, difference, failure } of confirmed) {
      const finding = {
        ...origin,
        ...this.outcome(mutation.key, describeDifference(difference), repairer && failure),
        kind: difference.kind,
      };
      const earlier = findings.get(mutation.row);
      findings.set(mutation.row, earlier ? { ...earlier, repaired: earlier.repaired && finding.repaired } : finding);
    }
    return [...findings.values()];
  }

  /** `keys` are of target rows that the scan of the source did not have. */
  async confirmExtras(keys: Key[]): Promise<Finding[]> {
    const { source, targetTable, deletesExtras } = this.inspection;
    const extras: { key: Slice[]; deletion?: Mutation; failure?: string }[] = [];
    await forEachAtOnce(keys, async (full) => {
      const key = full.filter((cell) => cell !== null);
      // In this order, a row that the application writes to both sides meanwhile is never taken for extra.
      const deletion = deletesExtras
        ? await this.inspection.repairer!.deletion(key, key.length < full.length)
        : undefined;
      if ((await this.targetHas(key)) && !(await source!.has(key))) {
        extras.push({ key, deletion });
      }
    });
    if (deletesExtras) {
      await this.inspection.repairer!.send(extras.flatMap(({ deletion }) => deletion ?? []));
      await this.deleteOrphanedStatics(extras.map(({ key }) => key));
      await forEachAtOnce(extras, async (extra) => {
        const cause = extra.deletion
          ? (extra.deletion.rejection ?? BEATEN)
          : 'it has no cell whose writetime a delete could take';
        extra.failure = (await this.targetHas(extra.key)) ? cause : '';
      });
    }
    return extras.map(({ key, failure }) => {
      const values = (): Record<string, string> =>
        Object.fromEntries(
          key.map((cell, index) => [
            targetTable.options.key[index]!.name,
            textOrHex(targetTable.options.key[index]!.type, bufferOf(cell)),
          ]),
        );
      return {
        values,
        excerpt: () => jsonExcerpt(values()),
        ...this.outcome(key, 'only the target has it', failure),
        kind: 'extra',
      };
    });
  }

  /** A partition that the source lacks altogether would otherwise keep its statics. */
  private async deleteOrphanedStatics(keys: Slice[][]): Promise<void> {
    const { source, targetTable, repairer } = this.inspection;
    const rowKeys =
      columnsOf(targetTable.table, 'static').length > 0
        ? keys.filter((key) => key.length > targetTable.partitionColumns)
        : [];
    const partitions = new Map(
      rowKeys.map((key) => [textKey(key, targetTable.partitionColumns), key.slice(0, targetTable.partitionColumns)]),
    );
    const deletions: Mutation[] = [];
    await forEachAtOnce([...partitions.values()], async (partition) => {
      const deletion = await repairer!.deletion(partition, true);
      if (deletion && !(await source!.has(partition))) {
        deletions.push(deletion);
      }
    });
    await repairer!.send(deletions);
  }

  private async targetHas(key: Slice[]): Promise<boolean> {
    const { reader, targetTable } = this.inspection;
    const [cell] = await reader.read(
      { key },
      [quoteName(targetTable.options.key[0]!.name)],
      targetTable.options.consistency,
    );
    return Boolean(cell);
  }

  /** `obstacle` is undefined if no repair was tried, and empty if it worked. */
  private outcome(
    key: Slice[],
    what: string,
    failure: string | undefined,
  ): Pick<Finding, 'source' | 'row' | 'reason' | 'repaired'> {
    const { table, options } = this.inspection.targetTable;
    if (failure) {
      this.inspection.onUnrepaired(failure);
    }
    const ending = failure === undefined ? '' : failure ? `; not repaired: ${failure}` : '; repaired';
    return {
      source: displayName(table),
      row: describeKey(options.key, key),
      reason: what + ending,
      repaired: failure === '',
    };
  }
}
