export type { CassandraOptions } from './configuration.js';
export type { CassandraVersion } from './jars.js';
export { startCassandra, type CassandraNode } from './node.js';
export { sharedCassandra } from './shared.js';
