import type { JobSpec } from '../job.js';
import { JobSpecSchema } from '../schema/job.js';
import { checkPodTemplate } from './pod-template.js';
import type { Problem } from './problem.js';
import { checkRules } from './rules.js';
import { checkShape } from './shape.js';

/** All that can be checked of a job's spec with no cluster. */
export function checkJobSpec(spec: unknown): Problem[] {
  const problems = checkShape(JobSpecSchema, spec, 'spec');
  if (problems.length > 0) {
    return problems;
  }
  const job = spec as JobSpec;
  return [...checkRules(job), ...checkPodTemplate(job.executors?.podTemplate)];
}
