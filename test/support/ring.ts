import { lookup } from 'node:dns/promises';
import driver from 'cassandra-driver';
import { isInsideSandbox, ringHost } from '../sandbox/index.js';
import { useKeyspace } from './cassandra.js';

const { ConstantSpeculativeExecutionPolicy } = driver.policies.speculativeExecution;
/** The driver needs up to a minute and a half to give up on a node that has gone silent. */
const readsGoElsewhere = { policies: { speculativeExecution: new ConstantSpeculativeExecutionPolicy(5000, 2) } };

/** A keyspace on the sandbox's ring, as `useCassandra` gives one. Jobs reach the ring at `ringHost`. */
export function useRing({ replicas = 3 } = {}) {
  async function locate() {
    if (!isInsideSandbox()) {
      throw new Error('Run end-to-end tests inside the sandbox: npm test -- e2e');
    }
    return `${(await lookup(ringHost)).address}:9042`;
  }
  return useKeyspace(locate, replicas, readsGoElsewhere);
}
