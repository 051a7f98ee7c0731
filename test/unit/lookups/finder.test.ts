import { setImmediate } from 'node:timers/promises';
import { CellPage, sliceOf } from '../../../executor/cassandra/raw-page.js';
import { BoundedCache } from '../../../executor/transforms/lookups/cache.js';
import { Finder } from '../../../executor/transforms/lookups/finder.js';

test('the cache drops what was unused for longest, and takes nothing heavier than itself', () => {
  const cache = new BoundedCache<number>(100);
  cache.set('a', 1, 40);
  cache.set('b', 2, 40);
  cache.get('a');
  cache.set('c', 3, 40);
  cache.set('huge', 4, 101);
  expect(['a', 'b', 'c', 'huge'].map((key) => cache.get(key))).toEqual([1, undefined, 3, undefined]);
});

test('at most 32 reads are in flight, and a key is read once even if it finds nothing', async () => {
  const counts = { sent: 0, inFlight: 0, most: 0 };
  async function send() {
    counts.sent++;
    counts.most = Math.max(counts.most, ++counts.inFlight);
    await setImmediate();
    counts.inFlight--;
    return CellPage.EMPTY;
  }
  const session = {
    prepare: async () => {},
    send,
    retries: 0,
    guardrails: { quietPageRows: Infinity },
    client: { metadata: { getReplicas: () => [] } },
  };
  const id = { name: 'id', type: { kind: 'text' }, role: 'partition_key', descending: false } as const;
  const table = { keyspace: 'k', name: 't', id: '', defaultTtl: 0, columns: [id] };
  const finder = new Finder({ session, requestContext: {} } as never, table, [id], 'ONE');
  const findAll = () =>
    Promise.all(Array.from({ length: 2000 }, (_, key) => finder.find([sliceOf(Buffer.from(`${key}`))], `${key}`)));
  await findAll();
  await findAll();
  expect(counts.sent).toBe(2000);
  expect(counts.most).toBeGreaterThan(1);
  expect(counts.most).toBeLessThanOrEqual(32);
});
