import { RequestError } from '../../../executor/cassandra/request-error.js';
import { ConcurrencyLimit } from '../../../executor/targets/concurrency.js';

// Time passes only in the simulation.
jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });

/** A server that works on `capacity` requests at once, 2 ms each, and queues the rest. */
function simulate(most: number) {
  const state = { now: 0, capacity: Infinity, peak: 0, rounds: [] as number[], failing: false };
  const limit = new ConcurrencyLimit(most, () => state.now);
  let inFlight: (() => void)[] = [];
  const request = () =>
    new Promise<void>((resolve, reject) =>
      inFlight.push(() => (state.failing ? reject(new RequestError('slow', 'Overloaded')) : resolve())),
    );
  const keepBusy = () => void limit.run(request).then(keepBusy, keepBusy);
  Array.from({ length: 100 }, keepBusy);
  async function runFor(milliseconds: number) {
    for (const until = state.now + milliseconds; state.now < until;) {
      await new Promise(setImmediate);
      const round = inFlight;
      inFlight = [];
      state.peak = Math.max(state.peak, round.length);
      state.rounds.push(round.length);
      state.now += 2 * Math.max(1, round.length / state.capacity);
      for (const end of round) {
        end();
        await new Promise(setImmediate);
      }
    }
    return limit.current;
  }
  return { state, runFor };
}

test('it grows to its bound while the server has room, and never past it', async () => {
  const { state, runFor } = simulate(32);
  expect(await runFor(500)).toBe(32);
  expect(state.peak).toBe(32);
});

test.each([
  [2, 4],
  [4, 8],
  [12, 12],
])('with %i at work it gives way until about %i wait, and takes the room back afterwards', async (capacity, queue) => {
  const { state, runFor } = simulate(32);
  await runFor(500);
  state.capacity = capacity;
  await runFor(1000);
  const lately = state.rounds.slice(-50);
  const waiting = lately.reduce((sum, requests) => sum + requests) / lately.length - capacity;
  expect(waiting).toBeLessThanOrEqual(queue);
  expect(waiting).toBeGreaterThanOrEqual(queue / 2);
  state.capacity = Infinity;
  expect(await runFor(500)).toBe(32);
});

test('overload halves it, once for each jam', async () => {
  const { state, runFor } = simulate(32);
  await runFor(500);
  state.failing = true;
  expect(await runFor(100)).toBe(16);
  expect(await runFor(2000)).toBe(1);
});
