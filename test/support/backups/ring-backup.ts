import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import driver from 'cassandra-driver';
import { plainClient } from '../../sandbox/cassandra/client.js';
import { backUpWithMedusa, startWithJmx } from '../../sandbox/cassandra/nodetool.js';
import { digestOf } from '../../sandbox/cluster/digest.js';
import { cached } from '../../sandbox/cached.js';
import { checkoutDirectory } from '../../sandbox/paths.js';
import { waitFor } from '../../sandbox/wait.js';

const { all, quorum } = driver.types.consistencies;
const CUSTOMERS = 60;
const RACKS = ['left', 'left', 'right'];

export const ORDERS = '(customer int, number int, state text, PRIMARY KEY (customer, number))';

export const MONDAY_ORDERS = Array.from({ length: CUSTOMERS * 10 }, (_, index) => ({
  customer: Math.floor(index / 10),
  number: index % 10,
  state: 'placed',
}));

/** One node has missed all of these changes. */
export const TUESDAY_ORDERS = MONDAY_ORDERS.filter(({ customer, number }) => customer % 6 !== 0 && number < 8).map(
  (order) => ({ ...order, state: order.number === 0 ? 'shipped' : order.state }),
);

/** The nodes that were replicas of `shrunk.orders` before its factor was lowered still have the deleted rows. */
export const SHRUNK_ORDERS = MONDAY_ORDERS.filter(({ customer }) => customer % 2 === 1);

export function sortedOrders<Order extends { customer?: number; number?: number }>(orders: Order[]) {
  return orders.toSorted((left, right) => left.customer! - right.customer! || left.number! - right.number!);
}

/**
 * The folder with what the real Medusa has made of a ring of three: the differential backups `monday` and `tuesday`,
 * and the full backup `wednesday` of only the last node. They are made once, and then kept in the cache.
 */
export async function ensureRingBackup() {
  const recipe = digestOf(checkoutDirectory, [
    'test/support/backups/ring-backup.ts',
    'test/sandbox/cassandra/nodetool.ts',
  ]);
  return join(await cached(`medusa-backups-${recipe}`, makeBackups), 'backups/prod');
}

async function makeBackups(store: string) {
  const network = `127.45.${randomInt(1, 255)}`;
  const addresses = RACKS.map((_, index) => `${network}.${index + 1}`);
  const options = {
    seeds: addresses.map((address) => `${address}:7000`),
    // With a short ring delay, nodes on a busy machine drop each other from gossip.
    javaOptions: ['-Dcassandra.ring_delay_ms=30000'],
    settings: { hinted_handoff_enabled: false, write_request_timeout: '30s', read_request_timeout: '30s' },
    heap: '512m',
    numTokens: 4,
  };
  const nodes = await Promise.all(
    addresses.map((address, index) => startWithJmx({ ...options, address, rack: RACKS[index] })),
  );
  const client = plainClient(`${addresses[1]}:9042`, { protocolOptions: { maxSchemaAgreementWaitSeconds: 120 } });
  const patiently = (query: string, consistency = all) =>
    waitFor(query.slice(0, 80), () => client.execute(query, [], { consistency }).catch(() => false), {
      timeoutMs: 300_000,
      intervalMs: 500,
    });
  const batch = (statements: string[], consistency = all) =>
    patiently(`BEGIN UNLOGGED BATCH ${statements.join('; ')}; APPLY BATCH`, consistency);
  const replication = (factor: number) =>
    `replication = {'class': 'NetworkTopologyStrategy', 'datacenter1': ${factor}}`;
  const backUp = (name: string, parts = nodes) => Promise.all(parts.map((node) => backUpWithMedusa(node, store, name)));
  const customers = [...new Set(MONDAY_ORDERS.map(({ customer }) => customer))];
  try {
    for (const node of nodes) {
      const others = addresses.filter((address) => address !== node.address);
      await Promise.all(others.map((address) => node.waitForLog(`/${address}:7000 is now UP`)));
    }
    for (const keyspace of ['shop', 'shrunk']) {
      await patiently(`CREATE KEYSPACE IF NOT EXISTS ${keyspace} WITH ${replication(3)}`);
      await patiently(`CREATE TABLE IF NOT EXISTS ${keyspace}.orders ${ORDERS}`);
      const insert = `INSERT INTO ${keyspace}.orders (customer, number, state) VALUES`;
      for (let start = 0; start < MONDAY_ORDERS.length; start += 100) {
        const orders = MONDAY_ORDERS.slice(start, start + 100);
        await batch(orders.map(({ customer, number, state }) => `${insert} (${customer}, ${number}, '${state}')`));
      }
    }
    await backUp('monday');
    await patiently(`ALTER KEYSPACE shrunk WITH ${replication(2)}`);
    await batch([`DELETE FROM shrunk.orders WHERE customer IN (${customers.filter((one) => one % 2 === 0)})`]);

    // Only a node that has ended is sure to miss writes: one that has left gossip may still be sent them.
    await backUp('tuesday', [nodes[0]!]);
    await nodes[0]!.stop();
    const changes = customers.flatMap((customer) =>
      customer % 6 === 0
        ? `DELETE FROM shop.orders WHERE customer = ${customer}`
        : [
            `DELETE FROM shop.orders WHERE customer = ${customer} AND number >= 8`,
            `UPDATE shop.orders SET state = 'shipped' WHERE customer = ${customer} AND number = 0`,
          ],
    );
    await batch(changes, quorum);
    await backUp('tuesday', nodes.slice(1));
    await backUpWithMedusa(nodes[2]!, store, 'wednesday', 'full');
  } finally {
    await client.shutdown();
    await Promise.all(nodes.map((node) => node.stop()));
  }
}
