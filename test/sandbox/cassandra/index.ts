export { startCassandra, type CassandraNode } from './node.js';
export { sharedCassandra, type ServerName } from './shared.js';
