import { ephemeralFileWarnings } from '../../api/validation/ephemeral-files.js';
import type { CronJobSpec } from '../../api/schema/cron-job.js';
import { describeWarning } from '../../api/warning-text.js';
import { printWarning } from '../terminal.js';
import { EXIT } from '../exit.js';
import { loadApplicableJobs } from '../../manifests/jobs.js';

export async function validate(files: string[]): Promise<number> {
  for (const { kind, name, spec } of await loadApplicableJobs(files)) {
    console.log(`${kind} ${name} is valid.`);
    const job = kind === 'CassandraJob' ? spec : (spec as unknown as CronJobSpec).jobTemplate.spec;
    ephemeralFileWarnings(job).forEach((warning) => printWarning(`${name}: ${describeWarning(warning)}`));
  }
  return EXIT.done;
}
