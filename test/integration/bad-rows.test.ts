import { readFileSync } from 'node:fs';
import { insertRows, onNth, useFaultServer } from '../support/faults/fixture.js';

const ROWS = 400;
const PASSWORD = 'hush-password';
/** These cannot become an int. */
const UNCONVERTIBLE = [7, 107, 207, 307];
/** These have an empty key, which only the server objects to. */
const KEYLESS = [50, 250];

const db = useFaultServer();
let source: string;

beforeAll(async () => {
  source = await db.createTable('id int PRIMARY KEY, name text, amount text');
  const rows = Array.from({ length: ROWS }, (_, id) => ({
    id,
    name: KEYLESS.includes(id) ? '' : `hush-name-${id}`,
    amount: UNCONVERTIBLE.includes(id) ? `hush-amount-${id}` : String(id),
  }));
  await insertRows(db, source, rows);
});

async function jobWith(limit: number | string, changes = {}) {
  const table = await db.createTable('name text PRIMARY KEY, id int, amount int');
  const kept = `${db.keyspace}.${table}_bad`;
  const secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'login' } };
  const documents = [{ ...secret, stringData: { username: 'user', password: PASSWORD } }];
  const job = await db.proxied(
    {
      connection: { auth: { secretName: 'login' } },
      source: { table: source, pageRows: 25 },
      target: { table },
      badRows: { limit, table: kept },
      ...changes,
    },
    { documents, args: ['--verbose'] },
  );
  const written = async () => (await db.cql(`SELECT id FROM ${table}`)).length;
  return { ...job, kept, written, keptRows: () => db.cql(`SELECT "row", reason, "values" FROM ${kept}`) };
}

test.concurrent('bad rows are kept with their values and reason, and the rest of their batch is written', async () => {
  const job = await jobWith(6);
  const { code, reason, status, stdout, stderr } = await job.run();

  expect([code, reason, await job.written()]).toEqual([3, 'CompletedWithErrors', ROWS - 6]);
  expect(status.rows).toMatchObject({ read: ROWS, written: ROWS - 6, bad: 6 });
  const kept = await job.keptRows();
  expect(kept.map(({ row }) => row).sort()).toEqual([...UNCONVERTIBLE, ...KEYLESS].map((id) => `id = ${id}`).sort());
  expect(kept).toContainEqual({
    row: 'id = 7',
    reason: expect.stringContaining('column amount'),
    values: { id: '7', name: 'hush-name-7', amount: 'hush-amount-7' },
  });
  expect(kept.find(({ row }) => row === 'id = 50').reason).toMatch(/empty/);
  expect(status.firstBadRows).toContainEqual({ row: 'id = 7', message: expect.stringContaining('column amount') });
  expect(stderr).toContain('Claimed the shard');
  expect(stdout + stderr + readFileSync(job.state, 'utf8')).not.toContain('hush');
});

test.concurrent('a row past the limit fails the job and is named, and a higher limit resumes it', async () => {
  const job = await jobWith(0);
  const failed = await job.run();
  expect([failed.code, failed.reason]).toEqual([1, 'TooManyBadRows']);
  expect(failed.status.message).toMatch(/with id = (\d?0?7|2?50) is bad: .*spec\.badRows\.limit/);
  expect(failed.stdout + failed.stderr).not.toContain('hush');

  const { status } = await job.run({ badRows: { limit: 6, table: job.kept } });

  expect(status.rows).toMatchObject({ read: ROWS, written: ROWS - 6, bad: 6 });
  expect(await job.keptRows()).toHaveLength(6);
});

test.concurrent.each([
  [5, 6],
  ['1.4%', '1.5%'],
])('a limit of %s is for all executors together, and %s is enough', async (tooLow, enough) => {
  const job = await jobWith(tooLow, { executors: { perHost: 3 } });
  const failed = await job.run();
  expect([failed.reason, failed.status.executors.total]).toEqual(['TooManyBadRows', 3]);
  const { code, status } = await job.run({ badRows: { limit: enough, table: job.kept } });
  expect([code, status.rows.bad, status.rows.written]).toEqual([3, 6, ROWS - 6]);
});

test.concurrent('a bad row that is met again after a crash is counted and kept once', async () => {
  const job = await jobWith(6);
  const { child, ended } = job.start();
  const onKept = onNth(3, () => void child.kill('SIGKILL'));
  job.proxy.decide = ({ kind, cql }) => (kind === 'write' && cql.includes('_bad') ? onKept() : undefined);
  expect((await ended).code).toBeNull();
  expect((await job.run()).status.rows).toMatchObject({ read: ROWS, written: ROWS - 6, bad: 6 });
  expect(await job.keptRows()).toHaveLength(6);
});
