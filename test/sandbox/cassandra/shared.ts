import { withLock } from '../lock.js';
import type { CassandraVersion } from './jars.js';
import { recordedNodes, startCassandra, type CassandraNode } from './node.js';

function findShared(version: CassandraVersion): CassandraNode | undefined {
  return recordedNodes().find((node) => node.record.sharedAs === version);
}

/** The one server of this version that all tests share. They must not stop it or change its settings. */
export function sharedCassandra(version: CassandraVersion = '5.0'): Promise<CassandraNode> {
  return withLock(`shared-${version}`, async () => {
    const node = findShared(version);
    if (node?.isRunning()) {
      await node.waitForLog('Startup complete');
      return node;
    }
    await node?.stop();
    return startCassandra({ version, heap: '1536m', tuning: 'disposable' }, version);
  });
}

/** Starts the shared server, or takes it over from a test run, so that it stays until `stopSharedCassandra`. */
export async function keepSharedCassandra(version: CassandraVersion): Promise<CassandraNode> {
  const node = await sharedCassandra(version);
  delete node.record.owner;
  node.save();
  return node;
}

export function stopSharedCassandra(version: CassandraVersion): Promise<void> {
  return withLock(`shared-${version}`, async () => findShared(version)?.stop());
}

export async function stopNodesOwnedBy(owner: string): Promise<void> {
  const owned = recordedNodes().filter((node) => node.record.owner === owner);
  await Promise.all(owned.map((node) => node.stop()));
}
