import { openDelayRelay } from '../support/delay-relay.js';
import { jobsOn } from '../support/cli.js';
import { insertRows, SOURCE_COLUMNS, sourceRows, useFaultServer } from '../support/faults/fixture.js';
import { MODELS } from '../support/faults/models.js';
import { FaultProxy } from '../support/faults/proxy.js';
import { faultServer } from '../support/faults/server.js';
import { runScript } from '../support/library.js';

const INTACT = { lost: 0, doubled: 0 };

const db = useFaultServer();
const source = { table: '', rows: sourceRows(1440, 1) };
let relay: Awaited<ReturnType<typeof openDelayRelay>>;

beforeAll(async () => {
  source.table = await db.createTable(SOURCE_COLUMNS);
  await insertRows(db, source.table, source.rows);
  relay = await openDelayRelay(await faultServer(), 80);
});
afterAll(() => relay.close());

/** Sends each row by itself to a target 80 ms away. The proxy is on the job's side of that link. */
async function writeFar(name: keyof typeof MODELS, changes = {}, onProxy?: (proxy: FaultProxy) => void) {
  const { spec, compare } = await MODELS[name](db, source);
  const proxy = await FaultProxy.before(relay);
  onProxy?.(proxy);
  const connection = { hosts: proxy.hosts, reconnectDelay: { min: '50ms', max: '200ms' } };
  const target = { ...spec.target, connection, batch: { rows: 1 }, ...changes };
  await jobsOn(db).succeed({ ...spec, pace: 'full', target });
  expect(await compare()).toEqual(INTACT);
  return proxy;
}

test.concurrent(
  'a distant target gets more writes at once than a near one may, unless concurrency is set',
  async () => {
    const [free, bounded] = await Promise.all([writeFar('copy'), writeFar('copy', { concurrency: 20 })]);
    expect(free.mostOpenWrites).toBeGreaterThan(32);
    expect(bounded.mostOpenWrites).toBe(20);
  },
);

test.concurrent('a job connects, plans and starts in at most 30 round trips to its target', async () => {
  let atFirstWrite: number | undefined;
  await writeFar('copy', { batch: undefined }, (proxy) => {
    proxy.decide = ({ kind }) => void (atFirstWrite ??= kind === 'write' ? proxy.roundTrips : undefined);
  });
  expect(atFirstWrite).toBeLessThanOrEqual(30);
});

test.concurrent('a prepend is applied once when the link breaks with more than that in flight', async () => {
  let isCut = false;
  await writeFar('prepend', {}, (proxy) => {
    proxy.decide = ({ kind }) =>
      kind === 'write' && !isCut && proxy.mostOpenWrites > 32 && (isCut = true) ? 'cutReply' : undefined;
  });
  expect(isCut).toBe(true);
});

test.concurrent('a running job names what limits it, and a finished one nothing', async () => {
  async function limitsOf(changes: { source?: object; target?: object; rateLimit?: object }) {
    const { spec } = await MODELS.copy(db, source);
    const job = {
      connection: { hosts: [db.host] },
      pace: 'full',
      ...changes,
      source: { keyspace: db.keyspace, ...spec.source, ...changes.source },
      target: { ...spec.target, ...changes.target },
    };
    const script = `const seen = new Set();
      const job = { apiVersion: 'cassjob.dev/v1', kind: 'CassandraJob', metadata: { name: 'job' }, spec: input };
      const last = await runJob(job, { onProgress: ({ limitedBy }) => limitedBy && seen.add(limitedBy) });
      return [[...seen], last.limitedBy];`;
    return runScript(script, job);
  }
  const connection = { hosts: [`${relay.address}:${relay.port}`] };
  const found = await Promise.all([
    limitsOf({ rateLimit: { rowsPerSecond: 300 } }),
    limitsOf({ source: { connection, pageRows: 8 } }),
    limitsOf({ target: { connection, concurrency: 2, batch: { rows: 12 } } }),
  ]);
  expect(found).toEqual(['rateLimit', 'source', 'target'].map((name) => [expect.arrayContaining([name]), undefined]));
});
