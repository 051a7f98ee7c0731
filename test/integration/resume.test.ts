import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { digestOf } from '../../api/digest.js';
import { waitFor } from '../sandbox/wait.js';
import { insertRows, onNth, SOURCE_COLUMNS, sourceRows, useFaultServer } from '../support/faults/fixture.js';
import { MODELS } from '../support/faults/models.js';
import { createReleasedTables, RELEASED_JOB, RELEASED_KEYSPACE, RELEASED_STATE } from '../support/faults/released.js';

const INTACT = { lost: 0, doubled: 0 };

const db = useFaultServer();
const source = { table: '', rows: sourceRows(1, 1200) };

beforeAll(async () => {
  source.table = await db.createTable(SOURCE_COLUMNS);
  await insertRows(db, source.table, source.rows);
});

async function jobLike(name: keyof typeof MODELS, changes = {}) {
  const { spec, compare } = await MODELS[name](db, source);
  const complete = { ...spec, source: { ...spec.source, pageRows: 50 }, ...changes };
  const job = await db.proxied(complete);

  /** Starts the job, and sends it a signal as its nth write passes. */
  function startUntil(nth: number, signal: NodeJS.Signals) {
    const run = job.start();
    const onWrite = onNth(nth, () => void run.child.kill(signal));
    job.proxy.decide = ({ kind }) => (kind === 'write' ? onWrite() : undefined);
    return run;
  }

  return { ...job, spec: complete, compare, startUntil };
}

function editState(path: string, edit: (stored) => void) {
  const stored = JSON.parse(readFileSync(path, 'utf8'));
  edit(stored);
  writeFileSync(path, JSON.stringify({ ...stored, checksum: digestOf(stored.jobs) }));
}

test.concurrent('a frozen run is taken over, and when it wakes it neither writes nor checkpoints', async () => {
  const job = await jobLike('copy', { rateLimit: { rowsPerSecond: 200 } });
  const frozen = job.startUntil(3, 'SIGSTOP');
  await waitFor('the third write', () => job.proxy.writes.length >= 3);
  const successor = await job.run({ rateLimit: undefined });
  expect([successor.code, successor.stderr]).toEqual([0, expect.stringContaining('Waiting to take over')]);
  const before = [readFileSync(job.state, 'utf8'), job.proxy.writes.length];

  frozen.child.kill('SIGCONT');

  expect((await frozen.ended).reason).toBe('Fenced');
  expect([readFileSync(job.state, 'utf8'), job.proxy.writes.length]).toEqual(before);
  expect([successor.status.rows.written, await job.compare()]).toEqual([1200, INTACT]);
});

test.concurrent('a second run on the state file of a live one is refused', async () => {
  const job = await jobLike('prepend', { rateLimit: { rowsPerSecond: 5 } });
  const live = job.start();
  await waitFor('the first write', () => job.proxy.writes.length > 0);
  const second = await job.run();
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining(`process ${live.child.pid}`)]);
  live.child.kill('SIGTERM');
  expect((await live.ended).reason).toBe('Stopped');
  expect([(await job.run({ rateLimit: undefined })).code, await job.compare()]).toEqual([0, INTACT]);
});

test.concurrent('a killed run resumes inside its one partition, from a state file that was always whole', async () => {
  const job = await jobLike('copy', { rateLimit: { rowsPerSecond: 100 } });
  const killed = job.start();
  const storedRows = () =>
    JSON.parse(readFileSync(job.state, 'utf8')).jobs[0][1].shards[1].status.checkpoint?.rows.read;
  await waitFor('the first write', () => job.proxy.writes.length > 0);
  await waitFor('a checkpoint of 300 rows', () => storedRows() >= 300, { intervalMs: 5 });
  killed.child.kill('SIGKILL');
  await killed.ended;
  const [stored, writes] = [storedRows(), job.proxy.writes.length];

  const { status } = await job.run({ rateLimit: undefined });

  expect(stored).toBeLessThan(1200);
  expect(job.proxy.writes.length - writes).toBe(Math.ceil((1200 - stored) / 50));
  expect([status.rows.read, status.rows.written, await job.compare()]).toEqual([1200, 1200, INTACT]);
});

test.concurrent('SIGTERM finishes the writes in flight, so even a counter job resumes with no doubt', async () => {
  const job = await jobLike('counter add', { onDoubt: 'fail' });
  const stopped = await job.startUntil(3, 'SIGTERM').ended;
  expect([stopped.code, stopped.reason]).toEqual([1, 'Stopped']);
  expect(stopped.status.rows.written).toBe(50 * job.proxy.writes.length);
  expect((await job.run()).status.rows).toMatchObject({ written: 1200, doubtful: 0 });
  const [{ n }] = await db.cql(`SELECT n FROM ${job.spec.target.table}`);
  expect(BigInt(n.toString())).toBe(source.rows.reduce((sum, row) => sum + BigInt(row.n), 0n));
});

test.concurrent('SIGTERM ends a run whose write is never answered, and the next run settles it', async () => {
  const job = await jobLike('prepend', { connection: { requestTimeout: '1h' } });
  const { child, ended } = job.start();
  job.proxy.decide = ({ kind }) => (kind === 'write' && child.kill('SIGTERM') ? 'dropReply' : undefined);
  expect((await ended).reason).toBe('Stopped');
  job.proxy.decide = () => {};
  expect([(await job.run()).code, await job.compare()]).toEqual([0, INTACT]);
});

test.concurrent('a state file that does not fit is refused, and nothing is written', async () => {
  const job = await jobLike('prepend');
  await job.startUntil(2, 'SIGTERM').ended;
  const [original, writes] = [readFileSync(job.state, 'utf8'), job.proxy.writes.length];
  async function expectRefusal(message: string, changes = {}) {
    const { code, stderr } = await job.run(changes);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message) });
    writeFileSync(job.state, original);
  }

  await expectRefusal('before its work was edited', { runId: 'other' });
  editState(job.state, ({ jobs }) => (jobs[0][0] = 'elder'));
  await expectRefusal('another job, elder');
  editState(job.state, ({ jobs }) => (jobs[0][1].shards[0].status.result.frozen.clusters.source = 'elsewhere'));
  await expectRefusal('on cluster "elsewhere", and this is "cassjob-test"');
  editState(job.state, (stored) => (stored.version = 2));
  await expectRefusal('has format version 2, and this release knows 1');
  editState(job.state, ({ jobs }) => (jobs[0][1].shards[1].spec.version = 2));
  await expectRefusal('The shard has format version 2');
  writeFileSync(job.state, original.replace(/"nextSplit":\d+/, '"nextSplit":99'));
  await expectRefusal('has been edited or damaged');
  writeFileSync(job.state, original.slice(0, original.length / 2));
  await expectRefusal('is not a cassjob state file, or is damaged');
  await db.cql(`DROP TABLE ${job.spec.target.table}`);
  await db.cql(`CREATE TABLE ${job.spec.target.table} (k int PRIMARY KEY, words list<text>)`);
  await expectRefusal('dropped and created again');

  expect(job.proxy.writes).toHaveLength(writes);
});

test.concurrent('a state file of format 1, left with an open window, resumes where it stopped', async () => {
  await createReleasedTables(db);
  const job = await db.proxied(RELEASED_JOB);
  copyFileSync(RELEASED_STATE, job.state);
  const { status } = await job.run();
  expect(status).toMatchObject({ phase: 'Succeeded', rows: { read: 12, written: 12, doubtful: 0 } });
  // The tables are new, so they lack the first page, which the file says is done.
  expect(await db.cql(`SELECT numbers FROM ${RELEASED_KEYSPACE}.lists`)).toEqual([
    { numbers: [4, 5, 6, 7, 8, 9, 10, 11] },
  ]);
  await db.cql(`DROP KEYSPACE ${RELEASED_KEYSPACE}`);
});
