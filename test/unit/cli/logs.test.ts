import { cassjobAgainst } from './support.js';

// The sandbox's nodes all keep UTC.
const LOGS = {
  'work-0-1': '2026-03-01T12:00:02.000000000Z second\n',
  'work-1-1': '2026-03-01T20:00:01.000000000+08:00 first\n2026-03-01T20:00:03.000000000+08:00 third\n',
};

function answer(url: string) {
  const ownerReferences = [{ uid: 'job', controller: true }];
  const items = Object.keys(LOGS).map((name) => ({ metadata: { name, namespace: 'default', ownerReferences } }));
  const pod = /pods\/(.+)\/log/.exec(url)?.[1];
  return LOGS[pod] ?? JSON.stringify(url.includes('/pods') ? { metadata: {}, items } : { metadata: { uid: 'job' } });
}

test('lines from nodes in different time zones come in order of time, in UTC', async () => {
  const { stdout } = await cassjobAgainst(({ url }, response) => response.end(answer(url)), 'logs', 'job');
  expect(stdout.trim().split('\n')).toEqual([
    '2026-03-01T12:00:01Z work-1-1 first',
    '2026-03-01T12:00:02Z work-0-1 second',
    '2026-03-01T12:00:03Z work-1-1 third',
  ]);
});
