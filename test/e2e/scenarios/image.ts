import { readFileSync } from 'node:fs';
import { kubectl, release } from '../../sandbox/index.js';

const inOperator = (...command) => kubectl(['exec', '-n', release.namespace, 'deploy/cassjob', '--', ...command]);

it.concurrent('runs on the Node of this suite, and carries the licence, the notices and the SBOM', async () => {
  expect((await inOperator('node', '--version')).trim()).toBe(process.version);
  expect(await inOperator('cat', 'LICENSE')).toBe(readFileSync('LICENSE', 'utf8'));
  expect(await inOperator('cat', 'THIRD-PARTY-NOTICES.txt')).toMatch(/^cassandra-driver [\d.]+ \(Apache-2.0\)$/m);
  const { components } = JSON.parse(await inOperator('cat', 'sbom.cdx.json'));
  expect(components.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['pino', `node-bindings-linux-${process.arch}`]),
  );
});
