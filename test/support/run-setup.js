import { randomUUID } from 'node:crypto';

/** Marks the Cassandra nodes that this run's workers start. */
export default function nameTestRun() {
  process.env.CASSJOB_TEST_RUN = randomUUID();
}
