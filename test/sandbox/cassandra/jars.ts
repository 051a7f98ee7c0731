import { ensureArtifacts } from '../maven.js';

export const releases = { '5.0': '5.0.9', '4.1': '4.1.10' };

export type CassandraVersion = keyof typeof releases;

export function isCassandraVersion(text: string): text is CassandraVersion {
  return Object.hasOwn(releases, text);
}

/** Returns the directory with the server's jars. */
export function ensureJars(version: CassandraVersion): Promise<string> {
  return ensureArtifacts(`cassandra-${releases[version]}`, [`org.apache.cassandra:cassandra-all:${releases[version]}`]);
}
