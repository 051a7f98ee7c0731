import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { JsonStrictValidator } from '@cyclonedx/cyclonedx-library/Validation';
import { parse, parseAllDocuments } from 'yaml';
import { ensureHelm } from '../sandbox/cluster/programs.js';
import { canProvideEnvironment, ensureEnvironment } from '../sandbox/conda.js';
import { attempt } from '../sandbox/processes.js';
import { useCassandra } from '../support/cassandra.js';
import { jobsOn, scratchPath } from '../support/cli.js';
import { commitWorkingTree, INSTALL_TIMEOUT, run, testInstallation } from '../support/package.js';

const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const IMAGE = 'registry.example:5000/team/cassjob';
const DOWNLOADS = 'https://downloads.example/cassjob';
const TARBALL = `cassjob-${version}.tgz`;
const CHART = `cassjob-chart-${version}.tgz`;
const NOTICES = 'THIRD-PARTY-NOTICES.txt';
const SBOM = 'sbom.cdx.json';

const unpacked = scratchPath('unpacked');
let repository: string;

const pathOf = (name: string) => join(repository, 'release', name);
const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
const objectsIn = (text: string) => parseAllDocuments(text).map((document) => document.toJS());

beforeAll(async () => {
  repository = await commitWorkingTree();
  await run(repository, 'git', 'reset', '--hard');
  // A link for each package: through a link to the whole folder, an `npm ci` would empty the checkout's.
  mkdirSync(join(repository, 'node_modules'));
  for (const name of readdirSync('node_modules')) {
    symlinkSync(resolve('node_modules', name), join(repository, 'node_modules', name));
  }
  await run(repository, 'npm', 'run', 'release', '--', `--image=${IMAGE}`, `--url=${DOWNLOADS}`);
  mkdirSync(unpacked);
  await run(unpacked, 'tar', '-xzf', pathOf(TARBALL));
}, INSTALL_TIMEOUT);

/** As name@version, by the comment with which esbuild heads each module that it has bundled. */
function packagesBundledIn(folder: string) {
  const bundles = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.js'));
  const headings = /^\/\/ \S*?(node_modules\/(?:\S*node_modules\/)?(?:@[^/\s]+\/)?[^/\s]+)\/\S+$/gm;
  const folders = new Set(
    bundles.flatMap((name) => [...read(folder, name).matchAll(headings)].map(([, path]) => path)),
  );
  return [...folders]
    .map((path) => JSON.parse(read(path, 'package.json')))
    .map(({ name, version }) => `${name}@${version}`);
}

/** Checks the SBOM and the notices in a folder of bundles, and gives what the SBOM lists beyond those bundles. */
async function checkNotices(folder: string) {
  expect(await new JsonStrictValidator('1.6').validate(read(folder, SBOM))).toBeNull();
  const listed = JSON.parse(read(folder, SBOM)).components.map(({ purl }) => decodeURIComponent(purl.slice(8)));
  const bundled = packagesBundledIn(folder);
  expect(bundled.length).toBeGreaterThan(90);
  expect(listed).toEqual(expect.arrayContaining(bundled));
  const sections = read(folder, NOTICES)
    .split(`\n${'='.repeat(80)}\n`)
    .slice(1);
  expect(sections.map((text) => text.split(' ', 2).join('@'))).toEqual(listed);
  expect(sections.filter((text) => !/permi(ssion|tted)|Apache License|public domain/i.test(text))).toEqual([]);
  return listed.filter((name) => !bundled.includes(name)).map((name) => name.replace(/@[^@]+$/, ''));
}

test('every file has its checksum', () => {
  const names = [NOTICES, TARBALL, CHART, 'install.yaml', 'krew.yaml', SBOM];
  const checksumOf = (name: string) =>
    createHash('sha256')
      .update(readFileSync(pathOf(name)))
      .digest('hex');
  expect(read(pathOf('SHA256SUMS'))).toBe(names.map((name) => `${checksumOf(name)}  ${name}\n`).join(''));
  expect(readdirSync(pathOf('.'))).toHaveLength(names.length + 1);
});

test('the package carries our licence, and the notices and the SBOM of all that is bundled', async () => {
  const dist = join(unpacked, 'package/dist');
  expect(await checkNotices(dist)).toEqual(['@duckdb/node-bindings']);
  expect(read(unpacked, 'package/LICENSE')).toBe(read('LICENSE'));
  expect([NOTICES, SBOM].map((name) => read(pathOf(name)))).toEqual([NOTICES, SBOM].map((name) => read(dist, name)));
  expect(read(dist, NOTICES)).toContain(read('node_modules/cassandra-driver/NOTICE.txt').trim());
});

test('the chart and the install manifest name the image, and the manifest has the CRDs', async () => {
  const rendered = await run('.', await ensureHelm(), 'template', 'cassjob', pathOf(CHART), '-n', 'cassjob-system');
  const [namespace, ...objects] = objectsIn(read(pathOf('install.yaml')));
  expect(namespace).toMatchObject({ kind: 'Namespace', metadata: { name: 'cassjob-system' } });
  expect(objects).toEqual(objectsIn(rendered));
  const definitions = objects.filter(({ kind }) => kind === 'CustomResourceDefinition').map(({ spec }) => spec);
  expect(definitions).toEqual(readdirSync('crds').map((name) => parse(read('crds', name)).spec));
  const images = read(pathOf('install.yaml')).match(/(?<=image"?: ")[^"]+/g);
  expect(images).toEqual([`${IMAGE}:${version}`, `${IMAGE}:${version}`]);
});

describe('unpacked and linked as krew does it', () => {
  const db = useCassandra();
  const plugin = join(unpacked, 'kubectl-cassjob');
  let platform;

  beforeAll(() => {
    [platform] = parse(read(pathOf('krew.yaml'))).spec.platforms;
    symlinkSync(join(unpacked, platform.files[0].from.replace('*', platform.bin)), plugin);
  });

  test('the plugin is the tarball, and starts', async () => {
    expect(platform.uri).toBe(`${DOWNLOADS}/${TARBALL}`);
    expect(read(pathOf('SHA256SUMS'))).toContain(`${platform.sha256}  ${TARBALL}`);
    expect(await run('.', plugin, '--version')).toBe(`${version}\n`);
  });

  test('it runs a job, and says what one with SQL lacks', async () => {
    await db.cql('CREATE TABLE words (word text PRIMARY KEY)');
    const job = { source: { rows: [{ word: 'cat' }] }, target: { table: 'words' } };
    await run('.', plugin, 'run', jobsOn(db).fileFor(job));
    expect(await db.cql('SELECT * FROM words')).toEqual([{ word: 'cat' }]);
    for (const withSql of [{ ...job, filter: 'true' }, { source: { sql: `FROM ${db.keyspace}.words` } }]) {
      expect(await attempt([plugin, 'run', jobsOn(db).fileFor(withSql)])).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('Install the package with npm'),
      });
    }
  });
});

describe('installed in an empty folder from the tarball', () => {
  testInstallation('a tarball', () => pathOf(TARBALL), '--skipDefaultLibCheck');
});

test("the image's files for another architecture have its DuckDB alone, and the notices", async () => {
  const [architecture, cpu, elfMachine] = process.arch === 'arm64' ? ['amd64', 'x64', 62] : ['arm64', 'arm64', 183];
  const app = scratchPath('app');
  await run('.', process.execPath, '--import=tsx', 'scripts/image.ts', app, architecture);
  const native = ['node-bindings', `node-bindings-linux-${cpu}`];
  expect(readdirSync(join(app, 'node_modules/@duckdb'))).toEqual(native);
  expect(readFileSync(join(app, 'node_modules/@duckdb', native[1], 'duckdb.node')).readUInt16LE(18)).toBe(elfMachine);
  expect((await checkNotices(app)).sort()).toEqual(native.map((name) => `@duckdb/${name}`));
});

const hasActionlint = canProvideEnvironment('actionlint-1.7.12') || process.env.CI === 'true';

(hasActionlint ? test : test.skip)('actionlint accepts the workflows', async () => {
  const actionlint = join(await ensureEnvironment('actionlint-1.7.12', ['actionlint=1.7.12']), 'bin/actionlint');
  const workflows = readdirSync('.github/workflows').map((name) => join('.github/workflows', name));
  expect(workflows).toHaveLength(2);
  expect(await attempt([actionlint, ...workflows])).toEqual({ code: 0, stdout: '', stderr: '' });
});
