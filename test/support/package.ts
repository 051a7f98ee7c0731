import { execFile } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { useCassandra } from './cassandra.js';
import { jobsOn, scratchPath } from './cli.js';

export const INSTALL_TIMEOUT = 600_000;

export async function run(cwd: string, command: string, ...args: string[]) {
  // As variables, these also reach the npm that prepares a git dependency.
  const quick = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_update_notifier: 'false' };
  return (await promisify(execFile)(command, args, { cwd, env: { ...process.env, ...quick } })).stdout;
}

/** Packing builds, so it is done in a copy: other suites are running the checkout's dist/. */
export async function commitWorkingTree() {
  const repository = scratchPath('repository');
  const git = (...args: string[]) => run('.', 'git', `--git-dir=${repository}/.git`, '--work-tree=.', ...args);
  await run('.', 'git', 'init', repository);
  await git('add', '--all');
  await git('-c', 'user.name=test', '-c', 'user.email=test@localhost', 'commit', '--no-gpg-sign', '-nm', 'Copy');
  return repository;
}

function consumer(db) {
  const source = { connection: { hosts: [db.host] }, keyspace: db.keyspace, table: 'orders' };
  return `import { readRows, runJob, withSession } from 'cassjob';
    import type { AuthPlugin, CassandraJob, Transform } from 'cassjob';
    export const transform: Transform<{ id: bigint }> = (row) => [{ id: row.id + 1n }];
    export const login: AuthPlugin = (_, auth) => new auth.PlainTextAuthProvider('a', 'b');
    const source = ${JSON.stringify(source)};
    const job: CassandraJob = { apiVersion: 'cassjob.dev/v1', kind: 'CassandraJob', metadata: { name: 'count' }, spec: { action: 'count', source } };
    const counted: number | undefined = (await runJob(job)).rows?.read;
    let keys = 0;
    for await (const { key } of readRows({ ...source, shape: 'tuple', keyBy: ['id'] })) keys += key.length;
    console.log(counted, keys, await withSession(source.connection, (client) => client.hosts.length));`;
}

const WRONG_USE = `import type { JobSpec } from 'cassjob';
  export const spec: JobSpec = { action: 'cuont', source: { keyspace: 'shop', table: 'orders' } };`;

/** `locate` gives what to hand to `npm install`. `skippedCheck` is an option of tsc. */
export function testInstallation(origin: string, locate: () => string | Promise<string>, skippedCheck: string) {
  const db = useCassandra();
  const jobs = jobsOn(db);
  const project = scratchPath('project');

  beforeAll(async () => {
    await db.cql('CREATE TABLE orders (id int PRIMARY KEY, customer text, price int)');
    await db.cql('CREATE TABLE totals (origin text, customer text, spent int, PRIMARY KEY (origin, customer))');
    for (const values of ["1, 'ada', 5", "2, 'bo', 7", "3, 'ada', 11"]) {
      await db.cql(`INSERT INTO orders (id, customer, price) VALUES (${values})`);
    }
    mkdirSync(project);
    await run(project, 'npm', 'install', '--prefix=.', await locate());
  }, INSTALL_TIMEOUT);

  test('the command runs a job with SQL in it', async () => {
    const sql = `SELECT '${origin}' AS origin, upper(customer) AS customer, sum(price) AS spent
      FROM ${db.keyspace}.orders GROUP BY customer`;
    const job = jobs.fileFor({ source: { sql }, target: { table: 'totals' } });
    await run(project, join(project, 'node_modules/.bin/cassjob'), 'run', job);
    expect(await db.cql('SELECT customer, spent FROM totals WHERE origin = ?', [origin])).toEqual([
      { customer: 'ADA', spent: 16 },
      { customer: 'BO', spent: 7 },
    ]);
  });

  test('the library works, and its types refuse a wrong use and nothing else', async () => {
    writeFileSync(join(project, 'main.mts'), consumer(db));
    writeFileSync(join(project, 'wrong.mts'), WRONG_USE);
    const options = ['--strict', '--module', 'nodenext', '--lib', 'es2022', skippedCheck];
    const compiling = run(project, resolve('node_modules/.bin/tsc'), ...options, 'main.mts', 'wrong.mts');
    await expect(compiling).rejects.toHaveProperty('stdout', expect.stringMatching(/^wrong\.mts\(2,.*"cuont".*\n$/));
    expect(await run(project, process.execPath, 'main.mjs')).toBe('3 3 1\n');
  });
}
