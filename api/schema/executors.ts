import { Type } from '@sinclair/typebox';
import type { Static } from '@sinclair/typebox';
import {
  anyObject,
  dictionary,
  duration,
  integer,
  integerOrText,
  LIMITS,
  object,
  objectName,
  oneOf,
  optional,
} from './builders.js';

const QuantitySchema = integerOrText(
  'A Kubernetes quantity.',
  '^[0-9]+(\\.[0-9]+)?([KMGTPE]i|[mkMGTPE])?$',
  'a quantity such as 500m, "0.5", 2 or 512Mi',
  0,
);

const PlacementSchema = object('Where executors run.', {
  mode: optional(
    oneOf(
      "prefer: the host's node, after wait its zone, then anywhere. require: only the host's node. none: anywhere. Default: prefer.",
      ['prefer', 'require', 'none'],
    ),
  ),
  near: optional(
    oneOf('Whose hosts to sit beside. Default: source, or target when the source is no table.', ['source', 'target']),
  ),
  wait: optional(duration('How long prefer waits for room at each step. Default: 2m.')),
  nodes: optional(
    dictionary<string>(
      'Node names by Cassandra address, for hosts that cannot be found.',
      objectName('A node.'),
      LIMITS.tables,
    ),
  ),
});

export const ExecutorsSchema = object('The pods that do the work. Default: one per Cassandra host that has work.', {
  perHost: optional(integer('Executors per Cassandra host. It is read when a run is planned. Default: 1.', 1, 16)),
  max: optional(integer('The most executors at once. Default: no limit.', 1)),
  resources: optional(
    object("Each executor's resources. A resource named here replaces the chart's request and limit for it.", {
      requests: optional(dictionary<number | string>('As on a container.', QuantitySchema)),
      limits: optional(dictionary<number | string>('As on a container.', QuantitySchema)),
    }),
  ),
  podTemplate: Type.Optional(
    anyObject(
      'Additions to the pods. Allowed: metadata.labels and annotations; spec.volumes (no hostPath), tolerations, nodeSelector, priorityClassName, imagePullSecrets and serviceAccountName (if the chart permits it); env and volumeMounts of the container named executor.',
    ),
  ),
  placement: optional(PlacementSchema),
});

export type Executors = Static<typeof ExecutorsSchema>;
