import { Type } from '@sinclair/typebox';
import type { Static, TInteger, TString } from '@sinclair/typebox';
import { flag, integer, LIMITS, list, object, oneOf, optional } from './builders.js';

function count(description: string): TInteger {
  return Type.Integer({ description, minimum: 0 });
}

function string(description: string): TString {
  return Type.String({ description });
}

function time(description: string): TString {
  return Type.String({ description, format: 'date-time' });
}

const RowCountsSchema = object('Rows, up to the last checkpoints.', {
  read: count('Read from the source.'),
  filtered: count('Left out by the filter, a required lookup or the plugin, or with nothing to write.'),
  written: count('Written to the target, or deleted from it.'),
  bad: count('Could not be written.'),
  notApplied: count('Not written under ifNotExists, because the row existed; or not deleted, as a warning explains.'),
  doubtful: count('May have been written twice, or not at all.'),
});

const DifferencesSchema = object('What verifying or repairing has found, in rows.', {
  missing: count('The target lacks them.'),
  different: count('The target holds other cells for them.'),
  extra: count('Only the target has them.'),
  repaired: count('Of all these, how many are right now.'),
});

const NamedRowSchema = object('A row.', {
  row: string('Its key or position.'),
  message: string('What is wrong with it.'),
});

const ConditionSchema = object('A standard Kubernetes condition.', {
  type: string('Ready, Reconciling, Stalled, Suspended, Complete or Failed.'),
  status: oneOf('Whether the condition holds.', ['True', 'False', 'Unknown']),
  reason: string('The cause, in one word.'),
  message: string('The cause, in a sentence.'),
  lastTransitionTime: time('When status last changed.'),
  observedGeneration: optional(count('The generation that the condition is about.')),
});

const WarningSchema = object('Something that may not be what you meant.', {
  reason: string('The kind of warning, in one word.'),
  message: string('What was found, and what to do.'),
  count: optional(count('How many rows, cells or values it is about, where they are counted.')),
});

export const JobStatusSchema = object('How the job is doing.', {
  phase: optional(
    oneOf('The phase of the job.', ['Pending', 'Planning', 'Running', 'Suspended', 'Succeeded', 'Failed']),
  ),
  message: optional(string('The state, in a sentence.')),
  observedGeneration: optional(Type.Integer({ description: 'The generation that this status is about.', default: -1 })),
  observedRetry: optional(string('The value of the cassjob.dev/retry annotation that this status is about.')),
  conditions: optional(list('The state, for tools.', ConditionSchema)),
  run: optional(
    object('The current run.', {
      id: string("Names the run's shards and pods."),
      fingerprint: string('A digest of the work. When it changes, a new run starts.'),
      stage: optional(oneOf('The last stage whose shards have all been made.', ['plan', 'work', 'finish'])),
      activeSince: optional(time('When the run last started or resumed. activeDeadlineSeconds counts from here.')),
      success: optional(
        object('Set once the run has succeeded, so that no later edit takes that back.', {
          reason: string('Succeeded, CompletedWithErrors or AlreadyDone.'),
          message: string('The result, in a sentence.'),
        }),
      ),
      guard: optional(
        object('Set once writes that are not idempotent have been made.', {
          runId: string('The runId that made them. Another writing run needs another.'),
        }),
      ),
    }),
  ),
  history: optional(string('The history table that records the run. Absent if it was planned without one.')),
  source: optional(string('The source, for kubectl get.')),
  target: optional(string('The target, for kubectl get.')),
  progress: optional(
    integer(
      'The share of the token ranges or files that is done, from 0 to 100. It runs ahead where a few partitions hold most rows.',
      0,
      100,
    ),
  ),
  rowsPerSecond: optional(count('Rows read a second: the recent rate while running, and the average once finished.')),
  limitedBy: optional(
    oneOf("What bounds most executors now. cpu is the executor's own. Absent while none is at work.", [
      'source',
      'target',
      'cpu',
      'rateLimit',
      'pace',
    ]),
  ),
  startTime: optional(time('When the run started.')),
  completionTime: optional(time('When the run ended.')),
  estimatedCompletionTime: optional(time('When the run should end, at its current rate.')),
  warnings: optional(list('Warnings from planning and running.', WarningSchema)),
  rows: optional(RowCountsSchema),
  count: optional(
    count('The result of action: count, once it has succeeded: the rows read that were neither filtered nor bad.'),
  ),
  executors: optional(
    object('The executors of the run.', {
      total: count('How many the work was split into.'),
      running: count('Running now.'),
      done: count('Finished.'),
      pinned: count('Placed on the node of their Cassandra host.'),
      inZone: optional(count("Placed in their host's zone, because its node could not take them.")),
      anywhere: optional(count('Placed anywhere, because neither the node nor the zone could take them.')),
      hostNotFound: optional(count('Placed anywhere, because their host was not found in this Kubernetes cluster.')),
    }),
  ),
  tables: optional(
    list(
      'Progress by source table, for a job with several.',
      object('One source table.', {
        name: string("The table's name."),
        progress: integer('From 0 to 100.', 0, 100),
        read: count('Rows read.'),
        written: count('Rows written.'),
        done: flag('Whether all of it is done.'),
      }),
      LIMITS.tables,
    ),
  ),
  failingRanges: optional(
    list(
      'The first token ranges that keep failing.',
      object('A token range.', { range: string('Its table and bounds.'), message: string("The server's reason.") }),
    ),
  ),
  firstBadRows: optional(list('The first bad rows.', NamedRowSchema)),
  differences: optional(DifferencesSchema),
  firstDifferences: optional(list('The first rows that differ.', NamedRowSchema)),
});

export const CronJobStatusSchema = object('How the schedule is doing.', {
  message: JobStatusSchema.properties.message,
  observedGeneration: JobStatusSchema.properties.observedGeneration,
  conditions: JobStatusSchema.properties.conditions,
  lastScheduleTime: optional(time('The last tick that a job was made for.')),
  lastSuccessfulTime: optional(time('When a job last succeeded.')),
  lastSuccess: optional(
    object('What source.changedSince: lastSuccess counts from.', {
      startTime: time('When the last successful job started.'),
      work: string(
        "A digest of that job's work and clusters. After an edit of either, the next job copies everything.",
      ),
    }),
  ),
  lastFailureTime: optional(time('When a job last failed, or was replaced before it ended.')),
  active: optional(
    Type.Array(object('A CassandraJob.', { name: string("The job's name.") }), {
      description: 'The jobs that have not finished.',
    }),
  ),
});

export type CronJobStatus = Static<typeof CronJobStatusSchema>;
export type JobStatus = Static<typeof JobStatusSchema>;
export type Bottleneck = NonNullable<JobStatus['limitedBy']>;
export type RowCounts = Static<typeof RowCountsSchema>;
export type Differences = Static<typeof DifferencesSchema>;
export type Condition = Static<typeof ConditionSchema>;
export type Warning = Static<typeof WarningSchema>;
