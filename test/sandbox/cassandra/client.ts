import driver, { type Client, type ClientOptions, type types } from 'cassandra-driver';
import { defaultDatacenter } from './configuration.js';

/** A plain driver client, which shares no code with the product. */
export function plainClient(host: string, options: ClientOptions = {}): Client {
  return new driver.Client({
    contactPoints: [host],
    localDataCenter: defaultDatacenter,
    socketOptions: { connectTimeout: 30_000, readTimeout: 60_000 },
    queryOptions: { consistency: driver.types.consistencies.localQuorum },
    // Every schema change waits this long, and the default is a second.
    refreshSchemaDelay: 10,
    ...options,
  });
}

/** Runs a statement and returns the rows of all its pages. One with parameters is prepared, so they get their types. */
export async function allRows(client: Client, query: string, params?: unknown[]): Promise<types.Row[]> {
  // Without this, the driver does not take a read to another node when its coordinator has died.
  const isIdempotent = query.startsWith('SELECT ');
  const rows: types.Row[] = [];
  let pageState: string | undefined;
  do {
    const page = await client.execute(query, params, { prepare: params !== undefined, pageState, isIdempotent });
    rows.push(...(page.rows ?? []));
    pageState = page.pageState;
  } while (pageState);
  return rows;
}
