import type { Connection, JobSpec, JobStatus, Source } from '../api/job.js';

export interface CassandraJob {
  apiVersion: 'cassjob.dev/v1';
  kind: 'CassandraJob';
  metadata: { name: string; namespace?: string };
  spec: JobSpec;
}

/** Kubernetes objects: YAML text of one or more, or the objects themselves. */
export type Documents = string | object | readonly object[];

export interface Options {
  /** The Secrets and ConfigMaps that the connection or the job names. */
  documents?: Documents;
}

export interface RunOptions extends Options {
  /** Stops the job, once the writes in flight have ended. */
  signal?: AbortSignal;
  /** Called at each checkpoint. */
  onProgress?: (status: JobStatus) => void;
}

/** A table as in `spec.source`, and how its rows are to look. */
export interface RowSource extends Pick<Source, 'select' | 'where' | 'sample' | 'consistency' | 'pageRows'> {
  connection: Connection;
  keyspace: string;
  table: string;
  /** Default: asIs. */
  naming?: 'asIs' | 'camelCase';
  /** A tuple is an array of the values, in the order of `select`. Default: object. */
  shape?: 'object' | 'tuple';
  /** Makes each row a pair: `key` has these fields, and `value` the whole row. */
  keyBy?: string[];
}

type Plain<Given> = Given extends { shape: 'tuple' } ? unknown[] : Record<string, unknown>;

/** What `readRows` yields for a source. */
export type RowOf<Given> = Given extends { keyBy: string[] }
  ? { key: Plain<Given>; value: Plain<Given> }
  : Plain<Given>;
