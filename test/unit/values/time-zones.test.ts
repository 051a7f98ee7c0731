import { execFileSync } from 'node:child_process';

// A process of its own for each zone, since a change of TZ does not reach Date from inside a test.
const SCRIPT = `
  import { conversionFor, fromJavaScript, parseText, renderText } from './executor/values/index.ts';
  const [timestamp, date] = [{ kind: 'timestamp' }, { kind: 'date' }];
  const day = parseText(date, '2024-03-10');
  console.log(JSON.stringify([
    new Date(0).getTimezoneOffset(),
    parseText(timestamp, '2024-03-10 02:30').readBigInt64BE().toString(),
    renderText(timestamp, conversionFor(date, timestamp).convert(day)),
    renderText(date, conversionFor(timestamp, date).convert(parseText(timestamp, '2024-03-10'))),
    renderText(date, fromJavaScript(date, new Date(0))),
  ]));
`;

test.each([
  ['America/Los_Angeles', 480],
  ['Asia/Kolkata', -330],
])('dates and timestamps are UTC on a machine in %s', (zone, offset) => {
  const output = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', SCRIPT], {
    env: { ...process.env, TZ: zone },
  });
  const expected = [
    offset,
    String(Date.UTC(2024, 2, 10, 2, 30)),
    '2024-03-10T00:00:00.000Z',
    '2024-03-10',
    '1970-01-01',
  ];
  expect(JSON.parse(String(output))).toEqual(expected);
});
