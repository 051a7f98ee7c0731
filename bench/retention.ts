import { run } from '../test/sandbox/processes.js';
import { Bench } from './bench.js';
import { markdownTable } from './report.js';
import { SERVERS } from './servers.js';
import type { ServerName } from './servers.js';
import { WORKLOADS } from './workloads.js';
import type { Workload } from './workloads.js';

/** Few enough that no memtable is flushed. */
const ROWS = 100_000;

const COPIES: Record<string, Workload> = {
  users: WORKLOADS.users!,
  'users, appending to the set': {
    ...WORKLOADS.users!,
    job: { target: { columns: [{ name: 'tags', modifier: 'append' }], includeUnlisted: true } },
  },
  events: WORKLOADS.events!,
};

/** What each written row leaves on the server's heap, which is what its garbage collector has to move. */
export async function describeRetention(servers: ServerName[]): Promise<string> {
  const lines: string[][] = [];
  for (const server of servers) {
    const bench = await Bench.start(ROWS, SERVERS[server]);
    try {
      for (const [name, workload] of Object.entries(COPIES)) {
        await bench.prepare(workload);
        const before = await liveHeap(bench);
        await bench.run(workload, 'cassjob');
        const after = await liveHeap(bench);
        lines.push([server, name, ...after.map((total, index) => ((total - before[index]!) / ROWS).toFixed(0))]);
      }
    } finally {
      await bench.stop();
    }
  }
  return markdownTable(['Server', 'Copy', 'Objects a row', 'Bytes a row'], lines);
}

/** Objects and bytes, after a full collection. */
async function liveHeap({ node }: Bench): Promise<number[]> {
  const histogram = await run(['jcmd', String(node.pid), 'GC.class_histogram']);
  return /^Total\s+(\d+)\s+(\d+)/m.exec(histogram)!.slice(1).map(Number);
}
