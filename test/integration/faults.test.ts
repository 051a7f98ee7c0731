import { insertRows, SOURCE_COLUMNS, sourceRows, useFaultServer } from '../support/faults/fixture.js';
import { MODELS } from '../support/faults/models.js';
import { DECK, nameOf, randomFrom, shuffled, Storm, type Blow } from '../support/faults/storm.js';

const IS_FULL = process.env.CASSJOB_FAULTS === 'full';
const SEED = process.env.CASSJOB_FAULT_SEED ?? '1';
const PAGE_ROWS = 20;
const FREEZE: Blow = { signal: 'freeze' };

const db = useFaultServer();
const source = { table: '', rows: sourceRows(IS_FULL ? 150 : 70) };
const totals = { jobs: 0, faults: 0, lost: 0, doubled: 0, doubledUnreported: 0, reported: 0 };
const details = { byFault: {}, byJob: {} };

/** The full form deals every job the whole deck, in two halves, and a freeze. The quick one deals each a few cards. */
function scenarios() {
  const names = Object.keys(MODELS);
  if (IS_FULL) {
    return names.flatMap((name) => {
      const deck = shuffled(
        [...DECK, ...shuffled(DECK, randomFrom(name)).slice(0, 6), FREEZE],
        randomFrom(SEED + name),
      );
      return [deck.slice(0, deck.length / 2), deck.slice(deck.length / 2)].map((blows) => ({ name, blows }));
    });
  }
  const deck = shuffled(DECK, randomFrom(SEED));
  return names.map((name, index) => {
    const hand = deck.filter((_, card) => card % names.length === index);
    return { name, blows: [...hand, { signal: 'SIGKILL' }, { on: 'write', fault: 'cutReply' }] as Blow[] };
  });
}

beforeAll(async () => {
  source.table = await db.createTable(SOURCE_COLUMNS);
  await insertRows(db, source.table, source.rows);
});

afterAll(() => {
  if (IS_FULL) {
    process.stdout.write(`${JSON.stringify({ seed: SEED, ...totals, ...details }, null, 2)}\n`);
  }
});

const cases = scenarios().map((scenario, index) => ({
  ...scenario,
  index,
  list: scenario.blows.map(nameOf).join(' '),
}));

test.concurrent.each(cases)(
  '$name loses nothing, and doubles nothing without a report, under $list',
  async ({ name, blows, index }) => {
    const { spec, extras, compare } = await MODELS[name](db, source);
    const connection = { requestTimeout: '4s' };
    const job = await db.proxied({ ...spec, connection, source: { ...spec.source, pageRows: PAGE_ROWS } }, extras);
    const storm = new Storm(job, blows, (0.6 * source.rows.length) / PAGE_ROWS, randomFrom(`${SEED}/${index}`));

    const { status, code, stderr } = await storm.run();

    expect(status?.phase === 'Succeeded' ? '' : stderr).toBe('');
    const { lost, doubled } = await compare();
    const { doubtful } = status.rows;
    record(name, storm.dealt, { lost, doubled, reported: doubtful });
    expect(storm.dealt).toHaveLength(blows.length);
    expect(storm.woken).toEqual(blows.filter((blow) => blow === FREEZE).map(() => 'Fenced'));
    expect(status.rows).toMatchObject({ read: source.rows.length, written: source.rows.length, bad: 0 });
    expect(code).toBe(doubtful > 0 ? 3 : 0);
    expect(lost).toBe(0);
    if (name === 'counter add') {
      expect(doubled).toBeLessThanOrEqual(doubtful);
    } else {
      const mayComeLate = blows.some((blow) => ['late', 'freeze', 'pause'].includes(nameOf(blow)));
      expect({ doubled, doubtful }).toEqual({ doubled: mayComeLate ? doubtful : 0, doubtful: doubled });
    }
  },
  900_000,
);

function record(name: string, dealt: Blow[], { lost, doubled, reported }) {
  const add = (sums: object, more: object) =>
    Object.entries(more).forEach(([key, count]) => (sums[key] = (sums[key] ?? 0) + count));
  const counts = { faults: dealt.length, lost, doubled, reported };
  add(totals, { ...counts, jobs: 1, doubledUnreported: Math.max(0, doubled - reported) });
  add((details.byJob[name] ??= {}), counts);
  dealt.forEach((blow) => add(details.byFault, { [nameOf(blow)]: 1 }));
}
