import { Type } from '@sinclair/typebox';
import { API_VERSION } from '../job.js';
import { anything, dictionary, object, objectName, oneOf, optional } from '../schema/builders.js';
import { JobSpecSchema } from '../schema/job.js';
import { checkCronJobSpec } from './cron-job.js';
import { checkJobSpec } from './job.js';
import type { Problem } from './problem.js';
import { checkShape } from './shape.js';

export const KINDS = ['CassandraJob', 'CassandraCronJob'] as const;

/** The rest of ObjectMeta, as `kubectl get` prints it. */
const OTHER_METADATA = [
  'creationTimestamp',
  'deletionGracePeriodSeconds',
  'deletionTimestamp',
  'finalizers',
  'generateName',
  'generation',
  'managedFields',
  'ownerReferences',
  'resourceVersion',
  'selfLink',
  'uid',
];

const MOST_KEYS = 10_000;

const MetadataSchema = object("It holds the job's name.", {
  name: objectName("It is the job's name."),
  namespace: optional(Type.String()),
  labels: optional(dictionary('As on any object.', Type.String(), MOST_KEYS)),
  annotations: optional(dictionary('As on any object.', Type.String(), MOST_KEYS)),
  ...Object.fromEntries(OTHER_METADATA.map((field) => [field, optional(anything('Kubernetes checks it.'))])),
});

const ManifestSchema = object('A job.', {
  apiVersion: oneOf(`It is ${API_VERSION}.`, [API_VERSION]),
  kind: oneOf(`It is ${KINDS.join(' or ')}.`, KINDS),
  metadata: MetadataSchema,
  spec: anything('It says what the job does.'),
  status: optional(anything('The operator writes it.')),
});

/** All that can be checked of a CassandraJob or CassandraCronJob with no cluster. */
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
