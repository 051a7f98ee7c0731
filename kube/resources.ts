import type { V1OwnerReference } from '@kubernetes/client-node';
import { API_VERSION } from '../api/job.js';

interface Metadata {
  name: string;
  namespace: string;
  uid: string;
  resourceVersion: string;
  generation: number;
  creationTimestamp: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  ownerReferences?: V1OwnerReference[];
  managedFields?: unknown;
}

export interface Stored {
  metadata: Metadata;
}

export interface Resource {
  apiVersion: string;
  kind: string;
}

export const JOBS: Resource = { apiVersion: API_VERSION, kind: 'CassandraJob' };
export const CRON_JOBS: Resource = { apiVersion: API_VERSION, kind: 'CassandraCronJob' };
export const SHARDS: Resource = { apiVersion: API_VERSION, kind: 'CassandraJobShard' };
export const RESULTS: Resource = { apiVersion: API_VERSION, kind: 'CassandraJobResult' };
export const PODS: Resource = { apiVersion: 'v1', kind: 'Pod' };
export const NODES: Resource = { apiVersion: 'v1', kind: 'Node' };
export const SERVICES: Resource = { apiVersion: 'v1', kind: 'Service' };
export const EVENTS: Resource = { apiVersion: 'v1', kind: 'Event' };
export const SERVICE_ACCOUNTS: Resource = { apiVersion: 'v1', kind: 'ServiceAccount' };
export const ROLES: Resource = { apiVersion: 'rbac.authorization.k8s.io/v1', kind: 'Role' };
export const ROLE_BINDINGS: Resource = { apiVersion: 'rbac.authorization.k8s.io/v1', kind: 'RoleBinding' };
export const LEASES: Resource = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease' };

/** No namespace means all of them, or a resource that has none. */
export interface Address {
  namespace?: string;
  name?: string;
}

export function pathOf({ apiVersion, kind }: Resource, { namespace, name }: Address): string {
  const group = apiVersion === 'v1' ? '/api/v1' : `/apis/${apiVersion}`;
  const scope = namespace ? `/namespaces/${encodeURIComponent(namespace)}` : '';
  return `${group}${scope}/${kind.toLowerCase()}s${name ? `/${encodeURIComponent(name)}` : ''}`;
}

export function keyOf({ namespace, name }: Address): string {
  return `${namespace}/${name}`;
}

export function ownedBy(resource: Resource, { metadata }: Stored): V1OwnerReference[] {
  return [{ ...resource, name: metadata.name, uid: metadata.uid, controller: true, blockOwnerDeletion: true }];
}

export function controllerOf({ metadata }: Stored): V1OwnerReference | undefined {
  return metadata.ownerReferences?.find((owner) => owner.controller);
}

export function isChildOf(child: Stored, owner: Stored): boolean {
  return controllerOf(child)?.uid === owner.metadata.uid;
}
