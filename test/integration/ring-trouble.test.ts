import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { plainClient } from '../sandbox/cassandra/client.js';
import { startCassandra, type CassandraNode } from '../sandbox/cassandra/index.js';
import { waitFor } from '../sandbox/wait.js';
import { useKeyspace } from '../support/cassandra.js';
import { jobsOn, pluginOf, scratchPath } from '../support/cli.js';
import { insertRows, QUICK_RECONNECT, SOURCE_COLUMNS, sourceRows } from '../support/faults/fixture.js';
import { MODELS, type Model } from '../support/faults/models.js';

const INTACT = { lost: 0, doubled: 0 };
const SLOW_MS = 1_200_000;
const PATIENCE = { timeoutMs: SLOW_MS, intervalMs: 1000 };
const TIMEOUTS = {
  write_request_timeout: '6s',
  counter_write_request_timeout: '15s',
  read_request_timeout: '20s',
  range_request_timeout: '20s',
};
/** Each of the three nodes has a third of the ring. */
const TOKENS = ['-6000000000000000000', '0', '6000000000000000000'];
const rows = sourceRows(100);

/** Lets rows trickle until a file exists, and holds the last of them back until then. */
const BRAKE = `import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
let seen = 0;
export default async function brake(row, { gate, delay }) {
  const mayPass = ++seen < ${rows.length * 0.8};
  do {
    await setTimeout(existsSync(gate) ? 0 : delay);
  } while (!mayPass && !existsSync(gate));
  return row;
}`;

const nodes: CassandraNode[] = [];
let founded: Promise<string>;

function optionsOf(index: number) {
  return { heap: '512m', numTokens: 1, settings: { ...TIMEOUTS, initial_token: TOKENS[index] } };
}

/** The first two nodes are each other's seeds, so they can start at once. */
function found() {
  return (founded ??= (async () => {
    const network = `127.44.${randomInt(1, 255)}`;
    const seeds = [`${network}.1:7000`, `${network}.2:7000`];
    const start = (index: number) =>
      startCassandra({ ...optionsOf(index), address: `${network}.${index + 1}`, seeds, tuning: 'disposable' });
    nodes.push(...(await Promise.all([start(0), start(1)])));
    await haveMet();
    return nodes[0].host;
  })());
}

async function addThirdNode() {
  // It gives its seeds only twice this long to answer.
  const javaOptions = ['-Dcassandra.ring_delay_ms=10000'];
  const seeds = nodes.map(({ seed }) => seed);
  nodes.push(await startCassandra({ ...optionsOf(2), seeds, autoBootstrap: true, javaOptions }));
  await haveMet();
}

async function haveMet() {
  for (const node of nodes) {
    await Promise.all(nodes.map((other) => other !== node && node.waitForLog(`${other.seed} is now UP`)));
  }
}

afterAll(() => Promise.all(nodes.map((node) => node.stop())));

/** A keyspace with a source table, and jobs in it. */
function useRing(replicas: number) {
  const keyspace = useKeyspace(found, replicas, { protocolOptions: { maxSchemaAgreementWaitSeconds: 120 } });
  let tables = 0;
  const db = Object.assign(keyspace, {
    async createTable(definition: string) {
      await keyspace.cql(`CREATE TABLE t${++tables} (${definition})`);
      return `t${tables}`;
    },
  });
  const source = { table: '', rows };
  beforeAll(async () => {
    source.table = await db.createTable(SOURCE_COLUMNS);
    await insertRows(db, source.table, rows);
  }, SLOW_MS);

  function jobOf({ spec }: Model, { delay = undefined, retries = 60, from = {} } = {}) {
    const gate = scratchPath('gate');
    const { plugin, documents } = pluginOf(BRAKE, { gate, delay });
    const complete = {
      ...spec,
      connection: { hosts: [db.host], retries, reconnectDelay: QUICK_RECONNECT },
      source: { ...spec.source, ...from, pageRows: 4 },
      transform: delay && { plugin },
    };
    const extras = { documents, args: ['--verbose', '--state', scratchPath('job.state')] };
    return {
      start: (changes = {}) => jobsOn(db).start({ ...complete, ...changes }, extras),
      release: () => writeFileSync(gate, ''),
    };
  }

  const hasRows =
    ({ spec }: Model, column: string) =>
    async () =>
      (await db.cql(`SELECT ${column} FROM ${spec.target.table}`)).some((row) => row[column]?.length > 1);
  return { db, source, jobOf, hasRows, model: (name: keyof typeof MODELS) => MODELS[name](db, source) };
}

describe('a ring that grows', () => {
  const { model, jobOf, hasRows } = useRing(1);

  test(
    'a job comes through a node that joins and takes ranges over',
    async () => {
      const append = await model('append');
      const job = jobOf(append, { delay: 200 });
      const { ended } = job.start();
      await waitFor('the first rows', hasRows(append, 'words'), PATIENCE);
      await addThirdNode();
      job.release();
      const { code, status } = await ended;
      expect([code, status.rows.written, await append.compare()]).toEqual([0, rows.length, INTACT]);
    },
    SLOW_MS,
  );
});

describe('a ring that loses a node', () => {
  const triple = useRing(3);
  const single = useRing(1);

  test(
    'jobs go on without it where they can, name the ranges where they cannot, and are exact once it is back',
    async () => {
      if (nodes.length < 3) {
        await addThirdNode();
      }
      const [copy, append] = [await triple.model('copy'), await triple.model('append')];
      const [lonelyCopy, lonelyAppend] = [await single.model('copy'), await single.model('append')];
      const lonelyCounter = await single.model('counter add');
      const [copying, appending] = [triple.jobOf(copy, { delay: 50 }), triple.jobOf(append, { delay: 50 })];
      const running = { copy: copying.start(), append: appending.start() };
      await waitFor('the first rows', triple.hasRows(copy, 'word'), PATIENCE);
      await waitFor('the first elements', triple.hasRows(append, 'words'), PATIENCE);

      const victim = nodes[2];
      const logged = nodes.map((node) => node.readLog().length);
      await victim.kill();
      [copying, appending].forEach((job) => job.release());
      await Promise.all([0, 1].map((index) => nodes[index].waitForLog(`${victim.seed} is now DOWN`, logged[index])));

      // With two replicas of three, a copy finishes.
      expect([(await running.copy.ended).code, await copy.compare()]).toEqual([0, INTACT]);

      // With its only replica down, a range cannot be read, and the other ranges finish.
      const reading = single.jobOf(lonelyCopy, { retries: 0 });
      const unread = await reading.start().ended;
      expect([unread.reason, unread.status.rows.written > 0]).toEqual(['RangesFailed', true]);
      expect(unread.status.failingRanges[0]).toEqual({
        range: expect.stringMatching(/\.t1 tokens \(-?\d+, -?\d+]$/),
        message: expect.stringContaining('Not enough replicas available'),
      });
      expect(unread.status.rows.written).toBe(await readableRows(single.db.keyspace));

      // The same for writes, which are in no doubt for having been turned away.
      const from = { keyspace: triple.db.keyspace };
      const counting = single.jobOf(lonelyCounter, { from, retries: 0 });
      expect((await counting.start({ onDoubt: 'fail' }).ended).reason).toBe('RangesFailed');
      const waiting = single.jobOf(lonelyAppend, { from }).start();
      await waitFor('an Unavailable', () => /"work-\d".*Not enough replicas/.test(waiting.output.stderr), PATIENCE);

      await victim.restart();
      await Promise.all([0, 1].map((index) => nodes[index].waitForLog(`${victim.seed} is now UP`, logged[index])));

      const patient = { connection: { hosts: [single.db.host] }, onDoubt: 'fail' };
      const ends = [running.append, waiting, reading.start(patient), counting.start(patient)].map(({ ended }) => ended);
      for (const [index, { compare }] of [append, lonelyAppend, lonelyCopy, lonelyCounter].entries()) {
        const { status } = await ends[index];
        expect(status).toMatchObject({ phase: 'Succeeded', rows: { read: rows.length, doubtful: 0 } });
        expect([status.rows.written, await compare()]).toEqual([rows.length, INTACT]);
      }
    },
    SLOW_MS,
  );

  /** How many source rows are on the nodes that are up. */
  async function readableRows(keyspace: string) {
    const client = plainClient(nodes[0].host, { keyspace });
    const ids = [...new Set(rows.map(({ id }) => id))];
    const reads = await Promise.allSettled(ids.map((id) => client.execute(`SELECT seq FROM t1 WHERE id = ${id}`)));
    await client.shutdown();
    return reads.reduce((total, read) => total + (read.status === 'fulfilled' ? read.value.rowLength : 0), 0);
  }
});
