import type { V1Affinity, V1Toleration } from '@kubernetes/client-node';
import type { Launch } from '../../api/shard.js';

export const ZONE_LABEL = 'topology.kubernetes.io/zone';

/** The closest that an attempt tries to be to its host. */
export type Step = 'node' | 'zone' | 'anywhere';

/** Where a Cassandra host runs. */
export interface Location {
  node: string;
  zone?: string;
  /** Known to be cordoned, down or gone. */
  isUnavailable: boolean;
  tolerations: V1Toleration[];
  pod?: Launch['hostPod'];
}

export interface Place {
  placement?: Launch['placement'];
  affinity?: V1Affinity;
  tolerations: V1Toleration[];
}

export function stepAfter(placement: Launch['placement']): Step | undefined {
  if (placement === 'node') {
    return 'zone';
  }
  return placement === 'zone' ? 'anywhere' : undefined;
}

/** Undefined when the executor must wait until its host is found. */
export function place(mode: 'prefer' | 'require', step: Step, location: Location | undefined): Place | undefined {
  if (!location) {
    return mode === 'require' ? undefined : { placement: 'hostNotFound', tolerations: [] };
  }
  const { node, zone, tolerations } = location;
  if (mode === 'require' || (step === 'node' && !location.isUnavailable)) {
    return { placement: 'node', affinity: only('matchFields', 'metadata.name', node), tolerations };
  }
  if (step !== 'anywhere' && zone) {
    return { placement: 'zone', affinity: only('matchExpressions', ZONE_LABEL, zone), tolerations };
  }
  return { placement: 'anywhere', tolerations };
}

/** The same place, but on another node than this one if there is a choice. */
export function avoiding(node: string | undefined, where: Place): Place {
  if (node === undefined) {
    return where;
  }
  const preference = { matchFields: [{ key: 'metadata.name', operator: 'NotIn', values: [node] }] };
  const preferredDuringSchedulingIgnoredDuringExecution = [{ weight: 100, preference }];
  const nodeAffinity = { ...where.affinity?.nodeAffinity, preferredDuringSchedulingIgnoredDuringExecution };
  return { ...where, affinity: { nodeAffinity } };
}

function only(match: 'matchFields' | 'matchExpressions', key: string, value: string): V1Affinity {
  const term = { [match]: [{ key, operator: 'In', values: [value] }] };
  return { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: [term] } } };
}
