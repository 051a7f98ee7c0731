import { Ajv } from 'ajv';
import { JobSpecSchema } from '../../../api/schema/job.js';
import { parseWritetime } from '../../../api/times.js';
import { checkJobSpec } from '../../../api/validation/job.js';

const problemsOf = ({ source = {}, target = {}, ...rest }) =>
  checkJobSpec(
    JSON.parse(
      JSON.stringify(
        {
          connection: { hosts: ['a'] },
          ...rest,
          source: { keyspace: 'k', table: 's', ...source },
          target: target && { table: 't', ...target },
        },
        (_, value) => value ?? undefined,
      ),
    ),
  ).map(({ path, message }) => `${path}: ${message}`);

test('the schema is itself valid JSON Schema', () => {
  expect(new Ajv({ strict: false }).validateSchema(JobSpecSchema)).toBe(true);
});

test('a plain copy has no problems', () => {
  expect(problemsOf({})).toEqual([]);
});

test.each([
  [{ source: { tabel: 'x' } }, /^spec.source.tabel: unknown field. Did you mean "table"\?/],
  [{ target: { table: 'shop.orders' } }, /^spec.target.table: .*{keyspace: shop, table: orders}/],
  [{ ttl: { value: 1 } }, /^spec.ttl: unknown field. It belongs in spec.target.$/],
  [{ source: { filter: 'a > 1' } }, /^spec.source.filter: unknown field. It belongs in spec.$/],
  [{ target: { columns: [{ name: 'a', nulls: 'skip' }] } }, /nulls: unknown field. It belongs in spec.target.$/],
  [{ target: { ttl: '30d' } }, /^spec.target.ttl: must be an object, with the fields value, from/],
  [{ source: { keyspace: null, table: null, rows: [] }, target: null }, /^spec.target: is required/],
  [{ source: { tables: ['a'] } }, /^spec.source: set exactly one of table, tables, rows/],
  [{ source: { keyspace: null } }, /^spec.source.keyspace: is required/],
  [{ source: { sample: '0%' } }, /^spec.source.sample: must be above 0%/],
  [{ source: { where: 'x'.repeat(70_000) } }, /^spec.source.where: may have at most 65536/],
  [{ connection: null }, /^spec.connection: is required/],
  [{ connection: { hosts: 'a' } }, /^spec.connection.hosts: must be a list/],
  [{ connection: { hosts: ['a,b'] } }, /^spec.connection.hosts\[0\]: must be one name/],
  [{ connection: { hosts: ['a:99999'] } }, /^spec.connection.hosts\[0\]: /],
  [{ connection: { hosts: ['a'], requestTimeout: '0s' } }, /^spec.connection.requestTimeout: must be between/],
  [
    { connection: { hosts: ['a'], auth: { secretName: 's', password: 'p' } } },
    /^spec.connection.auth.password: .*Secret/,
  ],
  [{ target: null }, /^spec.target: is required/],
  [{ target: { ttl: { value: '30 days' } } }, /^spec.target.ttl.value: must be a duration such as/],
  [{ target: { ttl: { value: -1 } } }, /^spec.target.ttl.value: must be at least 0/],
  [{ target: { ttl: { value: '1500ms' } } }, /whole number of seconds/],
  [{ target: { ttl: { value: '7301d' } } }, /at most 20 years/],
  [{ target: { ttl: { value: 1e18 } } }, /at most 20 years/],
  [{ target: { ttl: { value: 1e21 } } }, /too large for 64 bits/],
  [{ target: { ttl: { value: 1, from: 'x' } } }, /^spec.target.ttl: set exactly one of/],
  [{ target: { writetime: { value: '2025-02-30T00:00:00Z' } } }, /^spec.target.writetime.value: must be a real time/],
  [{ target: { writetime: { value: 2 ** 60 } } }, /Quote a number above 2\^53/],
  [{ target: { columns: [{ name: 'a', from: 'b', value: 1 }] } }, /^spec.target.columns\[0\]: set at most one of/],
  [{ target: { columns: [{ name: 'a', modifier: 'push' }] } }, /modifier: must be one of overwrite, append/],
  [{ target: { columns: [{ name: false }] } }, /name: must be text: put it in quotes/],
  [{ target: { ifNotExists: true, columns: [{ name: 'a', modifier: 'add' }] } }, /^spec.target.ifNotExists: /],
  [{ action: 'delete', target: { ttl: { value: 1 } } }, /^spec.target.ttl: does not apply to action: delete/],
  [{ before: Array(101).fill('x') }, /^spec.before: may have at most 100 entries/],
])('a mistake names its field and the fix (%#)', (edit, message) => {
  expect(problemsOf(edit)).toEqual([expect.stringMatching(message)]);
});

test('a writetime keeps its microseconds and its zone', () => {
  expect(parseWritetime('2024-01-01T01:00:00.000123+01:00')).toBe(1704067200000123n);
  expect(parseWritetime('9007199254740993')).toBe(9007199254740993n);
});
