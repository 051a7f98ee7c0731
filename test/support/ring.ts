import { lookup } from 'node:dns/promises';
import { isInsideSandbox, ringHost } from '../sandbox/index.js';
import { useKeyspace } from './cassandra.js';

/** A keyspace on the sandbox's ring, as `useCassandra` gives one. Jobs reach the ring at `ringHost`. */
export function useRing({ replicas = 3 } = {}) {
  return useKeyspace(async () => {
    if (!isInsideSandbox()) {
      throw new Error('Run end-to-end tests inside the sandbox: npm test -- e2e');
    }
    return `${(await lookup(ringHost)).address}:9042`;
  }, replicas);
}
