import type { Target } from '../../api/job.js';
import type { Request, Statement } from '../cassandra/frames.js';
import { violatedGuardrail } from '../cassandra/guardrails.js';
import type { CellPage } from '../cassandra/raw-page.js';
import { isRequestError, RequestError, withoutLiterals } from '../cassandra/request-error.js';
import { Backoff } from '../cassandra/retry.js';
import { assertSameTable } from '../cassandra/schema.js';
import type { Mutation, WriteOutcome } from '../mapping/mutation.js';
import type { TargetTable } from '../mapping/target-table.js';
import type { WriteContext } from '../pipeline/sink.js';
import { StoppedError } from '../util/errors.js';
import { allEnded } from '../util/parallel.js';
import { intoBatches, maxPieceBytes } from './batches.js';
import type { Batch, BatchLimits } from './batches.js';
import { intoParts } from './large-rows.js';
import { refusesEveryRow } from './refusals.js';
import { Router } from './router.js';
import type { ReplicaSet } from './router.js';
import { StatementBuilder } from './statements.js';

const DEFAULT_BATCH = { rows: 100, bytes: 131_072 };

export interface SendOptions {
  /** Whether the page's partitions are the source's own, and so lie together. */
  contiguous: boolean;
  /** Whether they also all have the same replicas. */
  oneReplicaSet: boolean;
  /** The write intent's timestamp, for mutations with deltas. */
  stamp?: bigint;
}

interface SendState extends SendOptions {
  failed: boolean;
  lastError?: RequestError;
  tableChecked?: Promise<void>;
}

/** Sends mutations and records the outcome of each. It retries a request only if that is safe. */
export class Sender {
  readonly router: Router;
  readonly limits: BatchLimits;
  private readonly mayWrite: () => boolean;

  constructor(
    readonly targetTable: TargetTable,
    private readonly context: WriteContext,
    private readonly builder = new StatementBuilder(targetTable),
  ) {
    this.router = new Router(targetTable, context.nearId);
    this.limits = limitsOf(targetTable, context.batch);
    this.mayWrite = () => context.permit.isValid();
  }

  get maxInFlight(): number {
    return this.context.concurrency.max;
  }

  /** Returns the last error that left an outcome unknown, if there was one. */
  async send(mutations: Mutation[], options: SendOptions): Promise<RequestError | undefined> {
    let shared: ReplicaSet | undefined;
    const replicaSetOf = ({ key }: Mutation): ReplicaSet =>
      options.oneReplicaSet ? (shared ??= this.router.replicaSetOf(key)) : this.router.replicaSetOf(key);
    const { partitionColumns } = this.targetTable;
    const batches = intoBatches(mutations, {
      limits: this.limits,
      partitionColumns,
      contiguous: options.contiguous,
      replicaSetOf,
    });
    const state: SendState = { ...options, failed: false };
    await allEnded(batches.map((batch) => this.deliver(batch, state)));
    return state.lastError;
  }

  /** Sends one write, once. It is built just before it is sent, since TTLs decrease while it waits. */
  transmit(replicaSet: ReplicaSet, build: () => Pick<Request, 'statements' | 'rows'>): Promise<CellPage | undefined> {
    const { concurrency, permit, timestamps } = this.context;
    const { counters, options } = this.targetTable;
    return concurrency.run(async () => {
      if (!permit.isValid()) {
        await permit.renewed();
      }
      const { statements, rows } = build();
      if (statements.length === 0) {
        return undefined;
      }
      // Each attempt has a new timestamp, so a list that is overwritten twice does not double.
      const timestamp = counters || options.conditional ? undefined : timestamps.next();
      return options.cluster.session.send(
        { statements, rows, consistency: options.consistency, counters, timestamp },
        { hosts: replicaSet, mayWrite: this.mayWrite, onForgotten: this.assertUnchanged },
      );
    });
  }

  readonly assertUnchanged = (): Promise<void> => {
    const { session, requestContext } = this.targetTable.options.cluster;
    return assertSameTable(session, this.targetTable.table, requestContext);
  };

  private async deliver(batch: Batch, state: SendState): Promise<void> {
    let backoff: Backoff | undefined;
    const { session, requestContext } = this.targetTable.options.cluster;
    for (;;) {
      const { revision } = session.guardrails;
      try {
        return await this.attempt(batch, state);
      } catch (error) {
        if (isRequestError(error, 'invalid')) {
          if (this.hasLearnedLimit(error, revision)) {
            continue;
          }
          return this.isolate(batch, state, error);
        }
        const outcome = error instanceof RequestError && this.unresolvedOutcome(batch, error);
        if (outcome) {
          state.lastError = error;
          return setOutcome(batch, outcome);
        }
        backoff ??= new Backoff(session.retries, requestContext);
        await backoff.after(error).catch((final: unknown) => {
          state.failed = true;
          throw final;
        });
      }
    }
  }

  /** Whether a guardrail refused a request that would be built differently now. */
  private hasLearnedLimit(error: RequestError, revision: number): boolean {
    const { guardrails } = this.targetTable.options.cluster.session;
    guardrails.learnFrom(error);
    return violatedGuardrail(error) !== undefined && guardrails.revision !== revision;
  }

  /** The outcome of a batch that must not simply be sent again; undefined when it may be. */
  private unresolvedOutcome(batch: Batch, error: RequestError): WriteOutcome | undefined {
    if (this.targetTable.isIdempotent) {
      return undefined;
    }
    if (error.mayHaveHappened) {
      return 'unknown';
    }
    // The server checks for replicas partition by partition, and has by then sent the ones before.
    return error.kind === 'unavailable' && batch.partitions > 1 ? 'turnedAway' : undefined;
  }

  /** The server checks a whole batch before it applies any of it, so its rows can be sent again one by one. */
  private async isolate(batch: Batch, state: SendState, error: RequestError): Promise<void> {
    if (refusesEveryRow(error, this.targetTable)) {
      state.failed = true;
      throw error;
    }
    // A table that is being dropped refuses every row, and none of them is bad.
    await (state.tableChecked ??= this.assertUnchanged());
    if (batch.mutations.length > 1) {
      await allEnded(
        batch.mutations.map((mutation) => this.deliver({ ...batch, partitions: 1, mutations: [mutation] }, state)),
      );
    } else {
      reject(batch.mutations[0]!, error);
    }
  }

  private async attempt(batch: Batch, state: SendState): Promise<void> {
    const mayBeLarge = batch.mutations.length === 1 && batch.bytes > maxPieceBytes(this.limits);
    const parts = mayBeLarge ? intoParts(batch.mutations[0]!, this.targetTable) : undefined;
    if (parts) {
      await this.attemptParts(parts, batch, state);
      return setOutcome(batch, 'done');
    }
    const result = await this.transmitBatch(batch, state);
    const applied = this.targetTable.options.conditional ? result?.cell(0, 0) : undefined;
    setOutcome(batch, applied && applied.buffer[applied.start] === 0 ? 'notApplied' : 'done');
  }

  /** After the first part, any failure leaves the row partly written, as a timeout may. */
  private async attemptParts(parts: Mutation[], batch: Batch, state: SendState): Promise<void> {
    const { revision } = this.targetTable.options.cluster.session.guardrails;
    for (const [index, part] of parts.entries()) {
      await this.transmitBatch({ ...batch, mutations: [part] }, state).catch((error: unknown) => {
        if (index === 0 || !(error instanceof RequestError) || error.mayHaveHappened) {
          throw error;
        }
        throw error.isTransient || this.hasLearnedLimit(error, revision)
          ? new RequestError('broken', error.message)
          : new RequestError(error.kind, `${error.message} (a part of the row was written before)`);
      });
    }
  }

  private transmitBatch(batch: Batch, state: SendState): Promise<CellPage | undefined> {
    return this.transmit(batch.replicaSet, () => {
      if (state.failed) {
        throw new StoppedError();
      }
      return { statements: this.statementsOf(batch, state) };
    });
  }

  private statementsOf({ mutations }: Batch, { stamp }: SendState): Statement[] {
    const statements: Statement[] = [];
    const now = this.targetTable.now();
    for (const mutation of mutations) {
      const stamped = stamp !== undefined && mutation.cells.some(this.targetTable.isDelta);
      const before = statements.length;
      this.builder.append(statements, mutation, now, stamped ? stamp : undefined);
      mutation.wasEmpty = statements.length === before;
    }
    return statements;
  }
}

export function reject(mutation: Mutation, error: RequestError): void {
  mutation.outcome = 'rejected';
  mutation.rejection = `Cassandra refused it: ${withoutLiterals(error.message)}`;
}

function setOutcome({ mutations }: Batch, outcome: WriteOutcome): void {
  for (const mutation of mutations) {
    mutation.outcome = outcome;
  }
}

function limitsOf(targetTable: TargetTable, batch: Target['batch']): BatchLimits {
  const { conditional, cluster } = targetTable.options;
  // Where an outcome cannot be read back, Unavailable must mean that nothing was applied. That holds for one partition.
  const alone = targetTable.counters || (targetTable.hasDeltas && targetTable.whyUnprobeable !== undefined);
  const { maxBatchStatements = Infinity, appliesBatchesInPart } = cluster.flavor.limits ?? {};
  const isRowByRow = conditional || (appliesBatchesInPart && !targetTable.isIdempotent);
  return {
    rows: isRowByRow ? 1 : Math.min(batch?.rows ?? DEFAULT_BATCH.rows, maxBatchStatements),
    bytes: Math.min(batch?.bytes ?? DEFAULT_BATCH.bytes, cluster.server.largestMutationBytes / 2),
    partitions: alone ? 1 : cluster.server.batchWarningPartitions,
    mixedBytes: cluster.server.batchWarningBytes,
  };
}
