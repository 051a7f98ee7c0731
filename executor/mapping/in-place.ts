import type { Target, Warning } from '../../api/job.js';
import { isKey } from '../cassandra/table.js';
import type { Column } from '../cassandra/table.js';
import { InvalidJobError } from '../errors.js';
import type { Field } from '../sources/source.js';
import type { StepFacts } from '../sources/steps.js';
import type { TableSource } from '../sources/table.js';
import { isMultiCell } from '../values/index.js';
import { isPerPartition, originOf } from './bindings.js';
import type { Choice } from './bindings.js';
import type { Timer } from './timer.js';

export interface InPlaceJob {
  source: TableSource;
  target: Target;
  timer: Timer;
  steps: StepFacts;
  warn: (warning: Warning) => void;
}

/** Whether a column is given its own value. */
export function isIdentity(choice: Choice): boolean {
  return choice.operation === 'overwrite' && originOf(choice)?.name === choice.column.name;
}

/** The choices that a job in place has to carry out. It throws for those that cannot be done safely. */
export function choicesInPlace(choices: Choice[], job: InPlaceJob): Choice[] {
  const { timer } = job;
  const changesNothing = (choice: Choice): boolean =>
    isIdentity(choice) && timer.preservesTtl && timer.timestamps === 'runStart';
  refuseKeyChanges(choices, job.steps);
  refuseShift(job.target);
  const written = withoutSharedStatics(
    choices.filter((choice) => !isKey(choice.column) && !changesNothing(choice)),
    job,
  );
  for (const choice of written) {
    refuseUnsafeColumn(choice, job);
    refuseUnmarkedFeedback(choice, written, job);
  }
  const changed = written.filter(
    (choice) => !isIdentity(choice) || timer.sinceWritetime || job.steps.pickedBy.includes(choice.column.name),
  );
  if (written.some(({ column }) => column.role === 'regular')) {
    refuseChangedCondition(changed, job.source, job.steps);
  }
  if (written.length === 0 && timer.preservesTtl) {
    job.warn({
      reason: 'NothingToWrite',
      message: `The job rewrites ${job.source.name} in place, and changes no value and no TTL.`,
    });
  }
  return [...choices.filter(({ column }) => isKey(column)), ...written];
}

export function refuseKeyChanges(choices: Choice[], steps: StepFacts): void {
  // What a plugin returns is checked row by row.
  const changed = choices.find(
    (choice) => isKey(choice.column) && !isIdentity(choice) && !(steps.changes && choice.field?.kind === 'loose'),
  );
  if (changed) {
    const advice = 'The job would meet its own rows again, and leave the old ones. Write to another table.';
    throw new InvalidJobError(
      changed.path,
      `"${changed.column.name}" is a key column, which a job in place cannot change. ${advice}`,
    );
  }
}

function refuseShift({ writetime }: Target): void {
  const offset = writetime?.preserve ? (writetime.offset ?? 0) : 0;
  if (offset < 0 || offset > 1) {
    const cause =
      offset < 0 ? 'the old cells would beat the new ones' : 'a row that is read twice would be shifted twice';
    throw new InvalidJobError(
      'spec.target.writetime.offset',
      `in place, ${cause}. Remove it, or write to another table.`,
    );
  }
}

/** Each page tests `where` anew, so a partition whose static stops matching would lose its later rows to the job. */
export function refuseChangedCondition(changed: Choice[], { predicate }: TableSource, steps: StepFacts): void {
  const tested = changed.find(
    ({ column }) =>
      column.role === 'static' && (predicate?.restricted.has(column.name) || steps.pickedBy.includes(column.name)),
  );
  if (tested) {
    const cause =
      'is changed by the job and tested by source.where or filter, so later rows of its partition would be missed';
    throw new InvalidJobError(tested.path, `the static "${tested.column.name}" ${cause}. Change it in a second job.`);
  }
}

/** Whether the job may take some rows of a partition and leave others. */
export function picksRows({ predicate, table }: TableSource, steps: StepFacts): boolean {
  return (
    steps.changes ||
    table.columns.some(
      ({ name, role }) =>
        (role === 'clustering' || role === 'regular') &&
        (predicate?.restricted.has(name) || steps.pickedBy.includes(name)),
    )
  );
}

function whyNotStatics({ source, steps, timer }: InPlaceJob): string | undefined {
  if (picksRows(source, steps)) {
    return 'the job selects only some rows of each partition, and a static belongs to them all';
  }
  return timer.fields.every((field) => isPerPartition({ field }, source))
    ? undefined
    : 'the TTL or writetime differs from row to row, and a static belongs to them all';
}

function withoutSharedStatics(choices: Choice[], job: InPlaceJob): Choice[] {
  const { source, warn } = job;
  const statics = choices.filter(({ column }) => column.role === 'static');
  const why = whyNotStatics(job);
  if (statics.length === 0 || !why) {
    return choices;
  }
  const listed = statics.find((choice) => choice.spec && !isIdentity(choice));
  if (listed) {
    throw new InvalidJobError(
      listed.path,
      `"${listed.column.name}" is static: ${why}. Write it in a job of its own, over whole partitions.`,
    );
  }
  warn({
    reason: 'StaticsLeftAlone',
    message: `${statics.map(({ column }) => `"${column.name}"`).join(', ')} of ${source.name} stay as they are: ${why}.`,
  });
  return choices.filter((choice) => !statics.includes(choice));
}

function refuseUnsafeColumn(choice: Choice, { target, source, timer }: InPlaceJob): void {
  const { column, operation, path } = choice;
  const { name, type } = column;
  if (operation === 'overwrite' && type.kind === 'list' && !type.frozen && !target.exclusive) {
    const cause = `"${name}" is a non-frozen list, and rewriting it would undo or double what the application does to it meanwhile`;
    throw new InvalidJobError(
      'spec.target.exclusive',
      `${cause}. Stop other writers and set this to true, or list target.columns without it.`,
    );
  }
  if (operation === 'overwrite' && type.kind === 'counter') {
    throw new InvalidJobError(
      path,
      `the counter "${name}" cannot be overwritten in place. List the columns, with add or remove.`,
    );
  }
  if (timer.sinceWritetime && isMultiCell(type) && !source.selection.hasTimes(column)) {
    throw new InvalidJobError(
      'spec.target.ttl.since',
      `before Cassandra 5.0 the age of "${name}" cannot be read. List target.columns without it.`,
    );
  }
  if (column.role === 'static' && !isPerPartition(choice, source)) {
    throw new InvalidJobError(
      path,
      `the static "${name}" cannot take a value that differs from row to row. Use a static or a constant.`,
    );
  }
}

/**
 * A row that is read again, after a crash or for its statics, must not feed the job its own output. The job knows its
 * output by the run's timestamp, so where that cannot be used no changed column may also be an input.
 */
function refuseUnmarkedFeedback(choice: Choice, written: Choice[], job: InPlaceJob): void {
  const { timer, source } = job;
  const { column } = choice;
  // A plugin's field may be made of anything that the source selects.
  const reads = (field: Field | undefined): boolean =>
    field?.kind === 'loose'
      ? source.shape.fields.some(reads)
      : (field?.inputs ?? []).some(({ name }) => name === column.name);
  // A column that keeps its value changes only for a field that may be made of its TTL or writetime.
  const seesChange = (field: Field | undefined): boolean =>
    reads(field) && (!isIdentity(choice) || field!.kind === 'loose' || field!.column === undefined);
  const readers = timer.fields.some(seesChange) ? written : written.filter(({ field }) => seesChange(field));
  const cause = readers.length > 0 && column.type.kind !== 'counter' && whyUnmarked(column, readers, job);
  if (cause) {
    throw new InvalidJobError(choice.path, `"${column.name}" is both changed and read by this job, and ${cause}.`);
  }
}

function whyUnmarked(column: Column, readers: Choice[], { source, target, timer }: InPlaceJob): string | undefined {
  if (timer.timestamps !== 'runStart') {
    return 'with its own writetime the job cannot tell its output when it resumes. Remove writetime and ttl.since, or write to another table';
  }
  // A cleared cell has no timestamp to read, which leaves only those of its readers.
  const witnesses = [column, ...(target.nulls === 'delete' ? readers.map((reader) => reader.column) : [])];
  if (!witnesses.every((witness) => source.selection.hasTimes(witness))) {
    return 'before Cassandra 5.0 the job cannot tell its own output in a non-frozen column. Write to another column';
  }
  if (column.role === 'static' && readers.some((reader) => reader.column.role !== 'static')) {
    return 'later rows of a partition would see the new static value. Use two jobs';
  }
  return undefined;
}
