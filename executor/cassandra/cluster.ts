import type { Caller } from './retry.js';
import { readServer } from './server.js';
import type { Server } from './server.js';
import type { Session } from './session.js';
import { partitionerNamed } from './tokens.js';
import type { Partitioner } from './tokens.js';

/** A session, as one executor uses it, and what is known of the servers behind it. */
export interface Cluster {
  session: Session;
  server: Server;
  partitioner: Partitioner;
  caller: Caller;
}

export async function describeCluster(session: Session, path: string, caller: Caller): Promise<Cluster> {
  const server = await readServer(session, caller);
  return { session, server, partitioner: partitionerNamed(server.partitioner, path), caller };
}
