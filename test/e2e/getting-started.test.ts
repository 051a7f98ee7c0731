// Runs the commands of docs/getting-started.md. With CASSJOB_UPDATE_GUIDE=1, it writes their output into that page.
import { lookup } from 'node:dns/promises';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { allRows, plainClient } from '../sandbox/cassandra/client.js';
import { execInSandbox, ringHost } from '../sandbox/index.js';
import { scratchPath } from '../support/cli.js';
import { operatorIsGone, useRelease } from './support/release.js';

const PAGE = 'docs/getting-started.md';
const COMMAND = /^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ |```).*\n)*)/gm;

const page = readFileSync(PAGE, 'utf8');
const chart = useRelease();
const folder = scratchPath('guide');
let client;

/** Masks what differs from run to run. */
function stable(output: string) {
  return output
    .replaceAll(/^(LAST DEPLOYED|DESCRIPTION): .*\n/gm, '')
    .replaceAll(/^copy-orders: (?!planning in a pod|write,|Succeeded).*\n/gm, '')
    .replaceAll(/198\.18\.\d+\.\d+/g, 'ADDRESS')
    .replaceAll(/node-\d( +Done +100%) +\d/g, 'NODE$1')
    .replaceAll(/[\d.]+% +\d+ splits?| \| \d+ rows\/s|\b\d{16}\b/g, '')
    .replaceAll(/ +/g, ' ')
    .trim();
}

beforeAll(async () => {
  client = plainClient((await lookup(ringHost)).address);
  await client.execute('DROP KEYSPACE IF EXISTS guide');
  await chart.uninstall();
  await operatorIsGone();
  mkdirSync(join(folder, 'bin'), { recursive: true });
  symlinkSync(resolve('charts'), join(folder, 'charts'));
  for (const name of ['cassjob', 'kubectl-cassjob']) {
    symlinkSync(resolve('dist/cassjob.js'), join(folder, 'bin', name));
  }
  for (const [, content, name] of page.matchAll(/^```yaml\n(# (\S+)\n.*?)^```/gms)) {
    writeFileSync(join(folder, name), content);
  }
});

afterAll(async () => {
  await client.execute('DROP KEYSPACE IF EXISTS guide');
  await client.shutdown();
});

test('each command prints what the page shows, and the table is then right', async () => {
  const { repository, tag } = chart.image;
  const env = { PATH: `${join(folder, 'bin')}:${process.env.PATH}`, IMAGE: repository, TAG: tag };
  let updated = page;
  for (const [block, command, shown] of page.matchAll(COMMAND)) {
    const { code, stdout } = await execInSandbox(['sh', '-c', `exec 2>&1; ${command}`], { cwd: folder, env });
    expect({ command, code, stdout }).toMatchObject({ command, code: 0 });
    if (process.env.CASSJOB_UPDATE_GUIDE) {
      updated = updated.replace(block, () => `$ ${command}\n${stdout.replaceAll(/ +$/gm, '').trimEnd()}\n`);
      writeFileSync(PAGE, updated);
    } else {
      expect(stable(stdout.replaceAll(/ +$/gm, ''))).toBe(stable(shown));
    }
  }
  const rows = await allRows(client, "SELECT id, item FROM guide.orders_by_customer WHERE customer = 'bakery'");
  expect(rows.map(({ id, item }) => [id, item])).toEqual([
    [1, 'flour'],
    [3, 'yeast'],
  ]);
}, 600_000);
