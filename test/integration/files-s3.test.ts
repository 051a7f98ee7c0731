import { randomBytes } from 'node:crypto';
import { waitFor } from '../sandbox/wait.js';
import { useCassandra } from '../support/cassandra.js';
import { jobsOn, scratchPath } from '../support/cli.js';
import { range, rowsReadIn } from '../support/files.js';
import { BUCKET, S3_ENVIRONMENT, S3_SECRET, useS3 } from '../support/s3.js';

const db = useCassandra();
const s3 = useS3();
const jobs = jobsOn(db);
const extras = { documents: [S3_SECRET], env: S3_ENVIRONMENT };
const at = (prefix: string, more = {}) => ({
  url: `s3://${BUCKET}/${prefix}`,
  s3: { endpoint: s3.endpoint, region: 'eu-north-1', secretName: 's3' },
  ...more,
});
const rowsOf = async (table: string) => (await db.cql(`SELECT * FROM ${table}`)).map(({ id, v }) => `${id},${v}`);

beforeAll(async () => {
  for (const table of ['large', 'small', 'copy']) {
    await db.cql(`CREATE TABLE ${table} (id int PRIMARY KEY, v text)`);
  }
  for (const id of range(20)) {
    await db.cql('INSERT INTO large (id, v) VALUES (?, ?)', [id, randomBytes(250_000).toString('hex')]);
  }
  await jobs.succeed({ source: { rows: range(600).map((id) => ({ id, v: 'x' })) }, target: { table: 'small' } });
});
beforeEach(() => db.cql('TRUNCATE copy'));

test.each(['csv', 'parquet'])(
  '%s goes up in pieces and comes back, though every kind of request fails at first',
  async (format) => {
    const kinds = new Map<string, number>();
    s3.intercept = (request, response, pass) => {
      const kind = `${request.method} ${request.url.replace(/^[^?]*|=[^&]*/g, '')}`;
      kinds.set(kind, (kinds.get(kind) ?? 0) + 1);
      if (kinds.get(kind) === 1) {
        request.resume().on('end', () => response.writeHead(503).end('<Error><Code>SlowDown</Code></Error>'));
      } else if (kinds.get(kind) === 2 && kind !== 'POST ?uploads') {
        // The server does it, and its reply breaks off.
        pass((reply) => {
          response.writeHead(reply.statusCode, reply.headers).flushHeaders();
          reply.resume().on('end', () => response.destroy());
        });
      }
      return kinds.get(kind) === 1 || (kinds.get(kind) === 2 && kind !== 'POST ?uploads');
    };
    const { stderr } = await jobs.succeed(
      { source: { table: 'large' }, target: { files: at(format, { format }) } },
      extras,
    );
    expect(await s3.keys(`${format}/`)).toEqual([`${format}/_manifest.json`, expect.stringMatching(/\/part-/)]);
    expect(await s3.uploads(`${format}/`)).toEqual([]);
    expect(s3.requests.some(({ url }) => url.includes('partNumber=2'))).toBe(true);
    await jobs.succeed({ source: { files: at(format) }, target: { table: 'copy' } }, extras);
    expect((await rowsOf('copy')).join() === (await rowsOf('large')).join()).toBe(true);
    expect(
      s3.requests.filter(({ authorization }) => !/Credential=from-the-secret\/\d+\/eu-north-1\//.test(authorization)),
    ).toEqual([]);
    expect(stderr).not.toMatch(/never-to-be-shown|Warning:/);
  },
);

test("a listing goes on past its first page, with credentials from the SDK's own chain", async () => {
  for (const number of range(1001)) {
    await s3.put(`many/a-${number}.txt`, 'not for loading');
  }
  await s3.put('many/z.csv', 'id,v\n1,last\n');
  await s3.put('many/deeper/z.csv', 'id,v\n2,too deep\n');
  const env = { ...S3_ENVIRONMENT, AWS_ACCESS_KEY_ID: 'from-the-chain', AWS_SECRET_ACCESS_KEY: 'x' };
  const files = at('many/*.csv', { s3: { endpoint: s3.endpoint, pathStyle: true } });
  await jobs.succeed({ source: { files }, target: { table: 'copy' } }, { env });
  expect(await rowsOf('copy')).toEqual(['1,last']);
  expect(s3.requests.some(({ url }) => url.includes('continuation-token'))).toBe(true);
  expect(s3.requests[0].authorization).toContain('Credential=from-the-chain/');
});

test('a killed export leaves no unfinished upload and no doubled row once it is resumed', async () => {
  const args = ['--state', scratchPath('state.json')];
  const files = at('killed', { partRows: 100, csv: { header: false } });
  const spec = { source: { table: 'small', pageRows: 10 }, target: { files } };
  const { child, ended } = jobs.start(spec, { ...extras, args });
  // The second part is published, and the executor never hears of it.
  s3.intercept = (request, _response, pass) => {
    const isSecond = request.method === 'POST' && /00001\.csv\?uploadId/.test(request.url);
    if (isSecond) {
      pass(() => child.kill('SIGKILL'));
    }
    return isSecond;
  };
  await ended;
  expect(await s3.keys('killed/')).toHaveLength(2);
  expect(rowsReadIn(args[1])).toBeLessThan(200);

  // The next attempt dies with an upload under way.
  const second = jobs.start(spec, { ...extras, args });
  s3.intercept = (request) => request.method === 'PUT' && second.child.kill('SIGKILL');
  await second.ended;
  await waitFor('the upload to be listed', async () => (await s3.uploads('killed/')).length === 1);

  s3.intercept = undefined;
  expect((await jobs.succeed(spec, { ...extras, args })).status.rows).toMatchObject({ read: 600, written: 600 });
  const [manifest, ...parts] = await s3.keys('killed/');
  expect(JSON.parse(String(await s3.get(manifest))).parts).toHaveLength(parts.length);
  const lines = (await Promise.all(parts.map(s3.get))).join('').trim().split('\n');
  expect(lines.sort()).toEqual((await rowsOf('small')).sort());
  expect(await s3.uploads('killed/')).toEqual([]);
});

test('a missing bucket, a refusal and a missing Secret are each named', async () => {
  const exportTo = (files) => ({ source: { table: 'small' }, target: { files } });
  expect(await jobs.refuse(exportTo(at('x', { url: 's3://absent/x' })), extras)).toContain('NoSuchBucket');
  expect(await jobs.refuse(exportTo(at('x')), { env: S3_ENVIRONMENT })).toContain(
    'spec.target.files.s3.secretName: there is no key',
  );
  s3.intercept = (request, response) =>
    request.method === 'POST' && Boolean(response.writeHead(403).end('<Error><Code>AccessDenied</Code></Error>'));
  expect(await jobs.refuse(exportTo(at('x')), extras)).toMatch(/spec.target.files.url: cannot use .*AccessDenied/);
});
