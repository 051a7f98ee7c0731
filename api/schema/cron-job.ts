import type { Static } from '@sinclair/typebox';
import { flag, integer, object, oneOf, optional, text } from './builders.js';
import { JobSpecSchema } from './job.js';
import { TemplateMetadataSchema } from './pod-template.js';

export const CronJobSpecSchema = object('When to make which job.', {
  schedule: text('Five cron fields, such as "30 2 * * *", or @hourly, @daily, @weekly, @monthly or @yearly.'),
  timeZone: optional(text('The time zone of the schedule, such as Europe/Berlin. Default: UTC.')),
  startingDeadlineSeconds: optional(integer('Skip a tick that cannot start within this time. Default: no limit.', 1)),
  concurrencyPolicy: optional(
    oneOf(
      'When a tick finds an earlier job unfinished: Forbid waits for it, Allow runs both, Replace deletes it first. Default: Forbid.',
      ['Forbid', 'Allow', 'Replace'],
    ),
  ),
  suspend: optional(flag('Make no more jobs. Those already made go on. Default: false.')),
  successfulJobsHistoryLimit: optional(integer('How many succeeded jobs to keep. Default: 3.')),
  failedJobsHistoryLimit: optional(integer('How many failed jobs to keep. Default: 1.')),
  jobTemplate: object('The job to make at each tick.', {
    metadata: optional(TemplateMetadataSchema),
    spec: JobSpecSchema,
  }),
});

export type CronJobSpec = Static<typeof CronJobSpecSchema>;
