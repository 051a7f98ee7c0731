import { InvalidJobError, JobError } from '../../util/errors.js';
import type { Prepared } from '../frames.js';
import { violatedGuardrail } from '../guardrails.js';
import { sliceOf } from '../raw-page.js';
import type { CellPage } from '../raw-page.js';
import { isRequestError } from '../request-error.js';
import type { ReadFailureError } from '../request-error.js';
import { fixedClusteringColumns } from '../restrictions.js';
import { routingKey } from '../ring.js';
import { WHERE_PATH } from '../server-checks.js';
import { decodeCursor, encodeCursor, isCursor } from './cursor.js';
import type { Cursor } from './cursor.js';
import { parsePagingState, UNKNOWN_FORMAT } from './paging-state.js';
import { wholePartition } from './partition-scan.js';
import type { Conditions, TableQuery } from './query.js';
import { partitionAt, rangeFrom } from './range-scan.js';
import { isTooLarge } from './read-size.js';
import { Scan } from './scan.js';
import type { ScanRequest, Scope } from './scan.js';
import { hidesKeys } from './unreadable.js';

export interface ScanPage {
  cells: CellPage;
  /** Undefined at the end. */
  next: Buffer | undefined;
  /** The rows are of a postponed partition, and so out of token order. */
  isPostponed?: boolean;
  /** No more rows of the last partition follow, even if `next` is set. */
  endsPartition?: boolean;
}

/** Pages through a table. A read that meets too many tombstones is split until the server can give it. */
export class TableReader {
  /** By the paging state that each has reached. A scan remembers the read size that worked. */
  private readonly scans = new WeakMap<Buffer, Scan>();
  /** The statement for a token range, and for each length of key. There is none when reading by partition. */
  private readonly prepared = new Map<'range' | number | undefined, Prepared | undefined>();
  private byPartition: boolean;

  constructor(readonly query: TableQuery) {
    this.byPartition = query.options.partitions !== undefined;
  }

  private conditionsOf({ range, key }: Scope): Conditions {
    const { query } = this;
    return query.withPredicate(range ? query.inRange(range.start, range.end) : query.underKey(key ?? []));
  }

  /** The statement that reads the rows, as far as `prepare` has settled it. */
  cqlOf(scope: Scope): string {
    const { query } = this;
    const anyPartition = { key: query.partitionKey.map(() => Buffer.alloc(0)), token: 0n };
    return query.cqlOf(this.byPartition ? wholePartition(query, anyPartition, []) : this.conditionsOf(scope));
  }

  /** It throws an 'invalid' RequestError if the server refuses the statement. */
  async prepare(scope: Scope): Promise<void> {
    try {
      if (!this.byPartition) {
        await this.query.prepare(this.conditionsOf(scope));
      }
    } catch (error) {
      if (violatedGuardrail(error) !== 'allow_filtering') {
        throw error;
      }
      await this.avoidFiltering(scope);
    }
  }

  /** Tries once. */
  async read(scope: Scope, request: ScanRequest): Promise<ScanPage> {
    const { pagingState } = request;
    const shape = scope.range ? 'range' : scope.key?.length;
    if (!this.prepared.has(shape)) {
      this.prepared.set(shape, await this.prepareToRead(scope));
    }
    const prepared = this.prepared.get(shape);
    if (prepared && !(pagingState && isCursor(pagingState)) && !this.byPartition) {
      return this.readPlain(scope, prepared, request);
    }
    const known = pagingState && this.scans.get(pagingState);
    if (known) {
      // If this read fails, the scan is left half way, and the next try starts from the cursor.
      this.scans.delete(pagingState);
    }
    return this.continueScan(known ?? (await this.startScan(scope, pagingState)), request);
  }

  private async prepareToRead(scope: Scope): Promise<Prepared | undefined> {
    await this.prepare(scope).catch((error: unknown) => {
      throw isRequestError(error, 'invalid')
        ? new JobError('SchemaChanged', `Cassandra no longer accepts the job's CQL: ${error.message}`)
        : error;
    });
    return this.byPartition ? undefined : this.query.prepare(this.conditionsOf(scope));
  }

  private async readPlain(scope: Scope, prepared: Prepared, request: ScanRequest): Promise<ScanPage> {
    const { query } = this;
    const conditions = this.conditionsOf(scope);
    try {
      const cells = await query.execute(prepared, conditions.values, request);
      return { cells, next: cells.pagingState };
    } catch (error) {
      if (violatedGuardrail(error) === 'allow_filtering') {
        // Another role had prepared the statement already.
        await this.avoidFiltering(scope);
        return this.read(scope, request);
      }
      if (!isTooLarge(error)) {
        throw error;
      }
      if (error.failure === 'tombstones') {
        query.cluster.session.warnings.note(['(see tombstone_failure_threshold)'], query.cqlOf(conditions));
      }
      return this.continueScan(await this.startScan(scope, request.pagingState, error), request);
    }
  }

  /** A range of clustering keys needs no filtering once the partition is named. */
  private async avoidFiltering(scope: Scope): Promise<void> {
    const { restrictions, table } = this.query;
    const isSlice =
      restrictions?.partition.length === 0 &&
      restrictions.others.length === 0 &&
      fixedClusteringColumns(restrictions, table) !== undefined;
    if (!scope.range || !isSlice || (await hidesKeys(this.query))) {
      const cause = "it needs ALLOW FILTERING, which the cluster's allow_filtering guardrail refuses";
      throw new InvalidJobError(WHERE_PATH, `${cause}. Move the comparisons that need it to spec.filter.`);
    }
    this.byPartition = true;
  }

  private async startScan(scope: Scope, pagingState: Buffer | undefined, failure?: ReadFailureError): Promise<Scan> {
    const rest =
      pagingState && isCursor(pagingState) ? decodeCursor(pagingState) : await this.restOf(scope, pagingState);
    if (!rest) {
      throw failure ?? new Error(UNKNOWN_FORMAT);
    }
    return new Scan(this.query, scope, { postponed: [], ...rest }, this.byPartition, failure);
  }

  private async continueScan(scan: Scan, request: ScanRequest): Promise<ScanPage> {
    const { cursor } = scan;
    const cells = await scan.nextPage(request);
    const next = scan.isAtEnd && cursor.postponed.length === 0 ? undefined : encodeCursor(cursor);
    if (next) {
      this.scans.set(next, scan);
    }
    return { cells, next, isPostponed: cursor.isRetrying, endsPartition: scan.isAtEnd };
  }

  /** What is left of a scope after the server's own paging state. */
  private async restOf({ range, key }: Scope, pagingState: Buffer | undefined): Promise<Partial<Cursor> | undefined> {
    const { query } = this;
    if (range) {
      const rest = pagingState ? rangeFrom(query, pagingState) : { after: range.start };
      return rest && { range: rest };
    }
    const keys = key ? [key.slice(0, query.partitionKey.length)] : await query.namedPartitions();
    const position = pagingState && parsePagingState(pagingState, query.clusteringKey.length);
    const isCurrent = (each: Buffer[]): boolean =>
      !position?.routingKey.length || position.routingKey.equals(routingKey(each.map(sliceOf), each.length));
    const index = keys?.findIndex(isCurrent) ?? -1;
    if (index < 0 || (pagingState && !position)) {
      return undefined;
    }
    return {
      partition: { ...partitionAt(query, keys![index]!), ...(position?.clustering && { pagingState, hasRows: true }) },
      nextNamed: index + 1 < keys!.length ? index + 1 : undefined,
    };
  }
}
