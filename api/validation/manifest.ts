import { Type } from '@sinclair/typebox';
import { API_VERSION } from '../job.js';
import type { JobSpec } from '../job.js';
import { anything, dictionary, object, objectName, oneOf, optional } from '../schema/builders.js';
import type { CronJobSpec } from '../schema/cron-job.js';
import { JobSpecSchema } from '../schema/job.js';
import type { PodTemplate } from '../schema/pod-template.js';
import { CronJobStatusSchema, JobStatusSchema } from '../schema/status.js';
import { checkCronJobSpec } from './cron-job.js';
import { checkJobSpec } from './job.js';
import { checkKeys, checkMetadata, ClusterMetadataSchema } from './metadata.js';
import type { Metadata } from './metadata.js';
import type { Problem } from './problem.js';
import { checkShape } from './shape.js';

const KINDS = ['CassandraJob', 'CassandraCronJob'] as const;

const MAX_KEYS = 10_000;

const MetadataSchema = object("It holds the job's name.", {
  name: objectName("It is the job's name."),
  ...Object.fromEntries(
    Object.keys(ClusterMetadataSchema.properties).map((field) => [field, optional(anything('For a cluster.'))]),
  ),
  namespace: optional(Type.String()),
  labels: optional(dictionary('As on any object.', Type.String(), MAX_KEYS)),
  annotations: optional(dictionary('As on any object.', Type.String(), MAX_KEYS)),
});

const ManifestSchema = object('A job.', {
  apiVersion: oneOf(`It is ${API_VERSION}.`, [API_VERSION]),
  kind: oneOf(`It is ${KINDS.join(' or ')}.`, KINDS),
  metadata: MetadataSchema,
  spec: anything('It says what the job does.'),
  status: optional(anything('The operator writes it.')),
});

type ValidManifest = { metadata: Metadata; status?: unknown } & (
  { kind: 'CassandraJob'; spec: JobSpec } | { kind: 'CassandraCronJob'; spec: CronJobSpec }
);

/** What any use of a CassandraJob or CassandraCronJob needs, as far as that can be checked with no connection. */
export function checkManifest(manifest: unknown): Problem[] {
  const problems = checkShape(ManifestSchema, manifest, '').map(({ path, message }) => ({
    path: path.slice(1) || 'manifest',
    message: Object.hasOwn(JobSpecSchema.properties, path.slice(1)) ? 'unknown field. It belongs in spec.' : message,
  }));
  const { kind, spec } = (manifest ?? {}) as { kind?: unknown; spec?: unknown };
  if (spec === undefined) {
    return problems;
  }
  return [...problems, ...(kind === 'CassandraCronJob' ? checkCronJobSpec(spec) : checkJobSpec(spec))];
}

/** Also what only Kubernetes refuses, and `cassjob run` has no use for. */
export function checkManifestForCluster(manifest: unknown): Problem[] {
  const problems = checkManifest(manifest);
  if (problems.length > 0) {
    return problems;
  }
  const valid = manifest as ValidManifest;
  return [...checkMetadata(valid.metadata), ...checkPodKeys(valid), ...checkStatus(valid)];
}

function checkPodKeys({ kind, spec }: ValidManifest): Problem[] {
  const [job, path] = kind === 'CassandraJob' ? [spec, 'spec'] : [spec.jobTemplate.spec, 'spec.jobTemplate.spec'];
  const template: PodTemplate | undefined = job.executors?.podTemplate;
  return checkKeys(template?.metadata, `${path}.executors.podTemplate.metadata`);
}

/** The API server drops an applied status unchecked, but first looks for unknown fields in it. */
function checkStatus({ kind, status = {} }: ValidManifest): Problem[] {
  return checkShape(kind === 'CassandraJob' ? JobStatusSchema : CronJobStatusSchema, status, 'status')
    .filter(({ message }) => message.startsWith('unknown field.'))
    .map(({ path }) => ({ path, message: 'unknown field. Remove status: the operator writes it.' }));
}
