import { countOf } from '../../api/plural.js';
import { encodePart, MAX_RESULT_BYTES, RESULT_TRUNCATED } from '../../api/result.js';
import type { PlanReport, QueryResult, TextRow } from '../../api/result.js';
import { retryDelay } from '../checkpoint/backoff.js';
import { FencedError } from '../checkpoint/store.js';
import { JobError, messageOf } from '../util/errors.js';
import { pause } from '../util/pause.js';
import { reportPlan } from './plan-report.js';
import type { StageContext } from './stage.js';
import { workStage } from './work.js';

const MAX_STORE_FAILURES = 5;

/** The plan stage of a job with `planOnly`. It changes nothing, and assigns no work. */
export async function planOnlyStage(context: StageContext): Promise<void> {
  const { claim, pool, requestContext, progress } = context;
  const { jobName, job, namespace, standsFor } = claim.spec;
  const { report, plan } = await reportPlan(jobName, job, pool, requestContext, { ...standsFor, namespace });
  await storePart(context, (room) => fitReport(report, room));
  progress.result = { ...plan, assignments: [] };
}

/** The work stage of a query with `keepResult`. Its rows are stored only at the end, so each attempt starts over. */
export async function keptQueryStage(context: StageContext): Promise<void> {
  const collector = new RowCollector();
  Object.assign(context.progress, { checkpoint: undefined });
  await workStage({ ...context, print: (columns, rows) => collector.add(columns, rows) });
  const { omitted } = await storePart(context, (room) => collector.fit(room));
  const { checkpoint } = context.progress;
  if (omitted > 0 && checkpoint) {
    const message = `The result is larger than the ${MAX_RESULT_BYTES / 2 ** 20} MiB that is kept, and lacks {count}. Narrow the query, or export it with target.files.`;
    (checkpoint.warningCounts ??= []).push({ reason: RESULT_TRUNCATED, message, unit: 'row', count: omitted });
  }
}

/** Holds the first rows of a result, up to the limit, and counts the rest. */
class RowCollector {
  private columns: string[] = [];
  private readonly rows: TextRow[] = [];
  private bytes = 0;
  private total = 0;

  add(columns: string[], rows: TextRow[]): void {
    this.columns = columns;
    this.total += rows.length;
    for (const row of rows) {
      if (this.bytes > MAX_RESULT_BYTES) {
        return;
      }
      this.bytes += sizeOf(row);
      this.rows.push(row);
    }
  }

  /** As many of the first rows as take up to `room` bytes, with the names of their columns. */
  fit(room: number): QueryResult {
    const { columns, total } = this;
    let left = room - sizeOf({ columns, rows: [], omitted: total });
    const rows = this.rows.filter((row) => (left -= sizeOf(row)) >= 0);
    return { columns: left < 0 && rows.length === 0 ? [] : columns, rows, omitted: total - rows.length };
  }
}

/** The last sections, with the work and the warnings, are the last to go. */
function fitReport({ summary, sections }: PlanReport, room: number): PlanReport {
  const noteOn = (count: number): PlanReport['sections'][number] => ({
    title: 'Left out',
    lines: [`${countOf(count, 'section')} did not fit. Plan fewer tables at a time.`],
  });
  let left = room - sizeOf({ summary, sections: [noteOn(sections.length)] });
  const kept = sections.toReversed().filter((section) => (left -= sizeOf(section)) >= 0);
  const omitted = sections.length - kept.length;
  return { summary, sections: [...(omitted > 0 ? [noteOn(omitted)] : []), ...kept.reverse()] };
}

/** As an element of a JSON array. */
function sizeOf(value: object): number {
  return Buffer.byteLength(JSON.stringify(value)) + 1;
}

/** Adds this shard's part to the run's result. `make` is told how many bytes the other parts have left. */
async function storePart<Content extends QueryResult | PlanReport>(
  { claim, requestContext, results }: StageContext,
  make: (room: number) => Content,
): Promise<Content> {
  const { index, attempt } = claim.spec;
  const store = results!(claim.spec);
  async function tryOnce(): Promise<Content | undefined> {
    const { [index]: earlier, ...others } = (await store.read()).status?.parts ?? {};
    if (earlier && earlier.attempt > attempt) {
      throw new FencedError('A later attempt has stored its part');
    }
    const content = make(Object.values(others).reduce((room, { bytes }) => room - bytes, MAX_RESULT_BYTES));
    return (await store.compareAndSet({ parts: { ...others, [index]: encodePart(content, attempt) } })) && content;
  }
  for (let failures = 0; ;) {
    await claim.renewed();
    let delay = retryDelay(1, undefined);
    try {
      const stored = await tryOnce();
      if (stored) {
        return stored;
      }
    } catch (error) {
      if (error instanceof FencedError || ++failures >= MAX_STORE_FAILURES) {
        throw new JobError('ResultNotStored', `Cannot store the result. ${messageOf(error)}.`, true);
      }
      delay = retryDelay(failures, error);
    }
    await pause(delay, requestContext.signal);
  }
}
