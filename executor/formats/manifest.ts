import type { FileFormat, TargetFiles, WriteDialect } from '../../api/schema/files.js';
import type { Column } from '../cassandra/table.js';
import type { Storage, StoredFile } from '../storage/storage.js';
import { JobError } from '../util/errors.js';
import type { CqlType } from '../values/index.js';

/** Spark, pyarrow and others skip a name that starts with an underscore. */
export const MANIFEST_NAME = '_manifest.json';
export const MANIFEST_VERSION = 1;

const PART_NAME = /^part-(.+)-(\d+)-[0-9a-f]{8}-\d{5,}\.(?:[ct]sv|jsonl?|parquet)(?:\.gz|\.zst)?$/;

interface ManifestField {
  name: string;
  /** For people. */
  cql: string;
  type: CqlType;
  /** Set, with `key`, for the source's key and static columns. */
  role?: Column['role'];
  descending?: boolean;
  /** Set for a stored column whose name is like `ttl(v)`. */
  isColumn?: boolean;
  /** For the TTL or writetime field whose usual name, which this is, a column has taken. */
  insteadOf?: string;
}

/** Says that an export is complete, and how to read it. */
export interface Manifest extends Pick<TargetFiles, 'shape' | 'keyBy'> {
  cassjob: typeof MANIFEST_VERSION;
  job: string;
  run: string;
  source: string;
  format: FileFormat;
  csv?: WriteDialect;
  /** The fields of the source's primary key, in its order, if all were exported and no two rows share them. */
  key?: string[];
  /** The source table's default_time_to_live, if TTLs were exported. */
  defaultTtl?: number;
  fields: ManifestField[];
  rows: number;
  parts: { name: string; rows: number; bytes: number }[];
}

export function partName(run: string, writer: string, number: number, extension: string): string {
  return `part-${run}-${writer}-${String(number).padStart(5, '0')}.${extension}`;
}

/** Undefined for a file that is no part of an export. */
export function ownerOfPart(name: string): { run: string; shard: number } | undefined {
  const [, run, shard] = PART_NAME.exec(name) ?? [];
  return run === undefined ? undefined : { run, shard: Number(shard) };
}

export async function readManifest(storage: Storage, file: StoredFile): Promise<Manifest> {
  const manifest = parsed(file.size > 0 ? await storage.read(file, 0, file.size) : Buffer.alloc(0));
  if (manifest?.cassjob !== MANIFEST_VERSION || !Array.isArray(manifest.parts) || !Array.isArray(manifest.fields)) {
    throw new JobError(
      'UnreadableFile',
      `${file.url} is not a manifest that this release of cassjob wrote. Move it away.`,
    );
  }
  return manifest;
}

function parsed(content: Buffer): Manifest | undefined {
  try {
    return JSON.parse(content.toString()) as Manifest;
  } catch {
    return undefined;
  }
}

export type LivenessKind = 'expiry' | 'ttl' | 'writetime';

/** The field that holds the TTL or writetime of another. An expiry is in seconds since 1970. */
export function livenessFieldName(kind: LivenessKind, field: string): string {
  return `${kind}(${field})`;
}

/** For a name like `ttl(v)`, the field whose TTL or writetime it would hold. */
export function subjectOfLivenessField(name: string): string | undefined {
  return /^(?:expiry|ttl|writetime)\((.+)\)$/s.exec(name)?.[1];
}

export function isLivenessField(name: string): boolean {
  return subjectOfLivenessField(name) !== undefined;
}
