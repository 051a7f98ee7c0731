import { readFileSync } from 'node:fs';
import type { Client } from 'cassandra-driver';
import { allRows, plainClient } from '../../test/sandbox/cassandra/client.js';
import { step } from '../../test/sandbox/progress.js';
import { heading, printTable } from './output.js';

export const jobName = 'index-orders';
export const manifestPath = `examples/${jobName}.yaml`;

const customers = 'SELECT id, name, order_ids, origin, TTL(origin) FROM shop.customers';

/** Fills the example's tables afresh, and shows them before and after `runJob`. */
export async function showExample(host: string, runJob: () => Promise<void>): Promise<void> {
  const client = plainClient(host);
  try {
    await step('Making the tables', () => seed(client));
    await showRows(client, 'The source', 'SELECT id, customer_id, item FROM shop.orders');
    await showRows(client, 'The target, before', customers);
    heading(`The job: ${manifestPath}`);
    console.log(readFileSync(manifestPath, 'utf8').trimEnd());
    await runJob();
    await showRows(client, 'The target, after', customers);
  } finally {
    await client.shutdown();
  }
}

async function seed(client: Client): Promise<void> {
  await client.execute('DROP KEYSPACE IF EXISTS shop');
  const statements = readFileSync(`examples/${jobName}.cql`, 'utf8').split(';');
  for (const statement of statements.filter((text) => text.trim() !== '')) {
    await client.execute(statement);
  }
}

async function showRows(client: Client, title: string, query: string): Promise<void> {
  const rows = (await allRows(client, query)).sort((first, second) => Number(first.id) - Number(second.id));
  const cells = rows.map((row) => row.values().map(formatCell));
  heading(`${title}: ${query}`);
  printTable([rows[0]?.keys() ?? [], ...cells]);
}

function formatCell(value: unknown): string {
  return Array.isArray(value) ? `[${value.join(', ')}]` : String(value);
}
