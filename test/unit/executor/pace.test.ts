import type { Budget } from '../../../api/shard.js';
import { ConcurrencyLimit } from '../../../executor/cassandra/concurrency.js';
import type { Neighbours } from '../../../executor/cassandra/other-clients.js';
import { Pacer } from '../../../executor/cassandra/pacer.js';
import { BottleneckMeter } from '../../../executor/run/bottleneck.js';
import { SplitCount } from '../../../executor/run/split-count.js';

jest.mock('../../../executor/util/pause.js', () => ({
  pause: (ms: number) => new Promise((resolve) => setTimeout(resolve, ms)),
}));
beforeEach(() => jest.useFakeTimers({ now: 0, doNotFake: ['setImmediate', 'nextTick'] }));
afterEach(() => jest.clearAllTimers());

const clock = { now: () => Date.now(), idle: () => Date.now() };
const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

interface Scene {
  budget?: Partial<Budget>;
  neighbours?: Neighbours;
  roundTripMs?: number;
  max?: number;
  /** The server stops for 600 ms after every two seconds' worth of work. */
  stalls?: boolean;
}

/** A server that works on four requests at once, behind a link, and a job that always has more to send. */
function simulate(kind: 'writes' | 'scans', scene: Scene) {
  const { roundTripMs = 0, max, stalls } = scene;
  const state = { budget: {}, neighbours: 'none' as Neighbours, ...scene, done: 0, open: 0, mostOpen: 0, queuedMs: 0 };
  const serviceMs = kind === 'writes' ? 8 : 50;
  const pacer = new Pacer(() => state.budget, clock);
  const { conditions, scans } = pacer.loadOn({ roundTripMs }, () => state.neighbours);
  const limit = kind === 'writes' ? new ConcurrencyLimit(max, conditions, clock) : scans;
  let freeAt = [0, 0, 0, 0];
  let served = 0;
  async function request() {
    state.mostOpen = Math.max(state.mostOpen, ++state.open);
    const arrival = Date.now() + roundTripMs / 2;
    if (stalls && ++served % ((4 * 2000) / serviceMs) === 0) {
      freeAt = freeAt.map((at) => Math.max(at, arrival) + 600);
    }
    freeAt.sort((left, right) => left - right);
    state.queuedMs += Math.max(0, freeAt[0] - arrival);
    freeAt[0] = Math.max(freeAt[0], arrival) + serviceMs;
    await sleep(freeAt[0] + roundTripMs / 2 - Date.now());
    state.open--;
    state.done++;
  }
  const keepBusy = () => void limit.run(request).then(keepBusy);
  Array.from({ length: kind === 'writes' ? 400 : 3 }, keepBusy);
  /** Gives the figures of that time alone. */
  async function runFor(ms: number) {
    Object.assign(state, { done: 0, mostOpen: 0, queuedMs: 0 });
    for (const end = Date.now() + ms; Date.now() < end; jest.advanceTimersToNextTimer()) {
      await new Promise(setImmediate);
    }
    return { done: state.done, mostOpen: state.mostOpen, meanQueuedMs: state.queuedMs / state.done };
  }
  return { state, pacer, runFor };
}

async function settled(kind: 'writes' | 'scans', scene: Scene, ms = 8000) {
  const { runFor } = simulate(kind, scene);
  await runFor(4000 + 20 * (scene.roundTripMs ?? 0));
  const figures = await runFor(ms);
  jest.clearAllTimers();
  return figures;
}

describe.each(['writes', 'scans'] as const)('%s on a server that stalls', (kind) => {
  const doneWith = async (budget, neighbours) => (await settled(kind, { budget, neighbours, stalls: true })).done;

  test('go slower with each pace beside other clients, and at most twice as slow by default', async () => {
    const idle = await doneWith({}, 'none');
    const balanced = await doneWith({}, 'active');
    expect(await doneWith({ pace: 'full' }, 'active')).toBe(idle);
    expect(await doneWith({ pace: 'balanced', rowsPerSecond: 1e9 }, 'active')).toBe(balanced);
    expect(await doneWith({ rowsPerSecond: 1e9 }, 'active')).toBeGreaterThan(balanced);
    expect(balanced).toBeGreaterThanOrEqual(idle / 2);
    expect(await doneWith({ pace: 'gentle' }, 'active')).toBeLessThan(balanced * 0.6);
  });

  test('give way to clients that cannot be seen only if gentle, and never on an idle cluster', async () => {
    const idle = await doneWith({}, 'none');
    expect(await doneWith({}, 'unknown')).toBe(idle);
    expect(await doneWith({ pace: 'gentle' }, 'none')).toBe(idle);
    expect(await doneWith({ pace: 'gentle' }, 'unknown')).toBeLessThan(idle / 2);
  });

  test('follow an edit of the pace, and forget the pauses that were due', async () => {
    const { state, pacer, runFor } = simulate(kind, { budget: { pace: 'gentle' }, neighbours: 'active', stalls: true });
    await runFor(9000);
    const gentle = await runFor(3000);
    expect(pacer.isPausing).toBe(true);
    state.budget = { pace: 'full' };
    await runFor(1000);
    expect((await runFor(3000)).done).toBeGreaterThan(2 * gentle.done);
    expect(pacer.isPausing).toBe(false);
  });
});

describe('at a distance', () => {
  test.each([
    [40, 'none'],
    [300, 'none'],
    [40, 'active'],
    [300, 'active'],
  ] as const)(
    'of %i ms, with %s neighbours, writes keep the server busy with a short queue',
    async (ms, neighbours) => {
      // At 40 ms this holds a probe of the baseline.
      const far = await settled('writes', { roundTripMs: ms, neighbours }, 20_000);
      expect(far.done).toBeGreaterThan((0.75 * 4 * 20_000) / 8);
      expect(far.meanQueuedMs).toBeLessThan(8 + ms / (neighbours === 'none' ? 2 : 6));
    },
  );

  test('an explicit concurrency stays the bound', async () => {
    expect((await settled('writes', { roundTripMs: 300, max: 20 })).mostOpen).toBe(20);
  });

  test('a gentle job keeps one scan at the server, and the others on the network', async () => {
    const scene = { budget: { pace: 'gentle' }, neighbours: 'active' } as const;
    expect((await settled('scans', scene)).mostOpen).toBe(1);
    expect((await settled('scans', { ...scene, roundTripMs: 50 })).mostOpen).toBe(2);
  });

  test.each([
    [0, 100_000, 3],
    [40, 100_000, 5],
    [1000, 100_000, 10],
    [1000, 2 ** 20, 6],
    [1000, 2 ** 24, 3],
  ])('of %i ms, 20 pages of %i bytes a second come from %i splits', (roundTripMs, bytes, splits) => {
    const count = new SplitCount(roundTripMs, clock.now);
    for (let page = 0; page < 100; page++) {
      jest.advanceTimersByTime(50);
      count.onPage(bytes);
    }
    expect(count.current).toBe(splits);
  });
});

test.each([
  ['source', { source: 900, target: 300 }, {}],
  ['target', { source: 300, target: 900 }, {}],
  ['cpu', { source: 100, cpu: 900, target: 200 }, {}],
  ['cpu', { source: 300, target: 900 }, { isBusy: true }],
  ['rateLimit', { source: 1200 }, { isBinding: true, isPausing: true }],
  ['pace', { target: 1200 }, { isPausing: true }],
  ['pace', { source: 1200 }, { isHoldingScans: true }],
  ['target', { target: 1200 }, { isHoldingScans: true }],
  [undefined, { source: 500 }, {}],
])('an executor is limited by %s after waits of %j with %j', async (expected, waits, flags) => {
  const meter = new BottleneckMeter(flags, flags, { now: clock.now, idle: () => (flags.isBusy ? 0 : Date.now()) });
  for (const [step, ms] of Object.entries(waits)) {
    await meter.during(step, () => jest.advanceTimersByTime(ms));
  }
  expect(meter.current()).toBe(expected);
});
