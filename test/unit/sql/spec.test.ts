import { fingerprintOf } from '../../../api/fingerprint.js';
import { checkJobSpec } from '../../../api/validation/job.js';

const connection = { hosts: ['localhost'] };
const copy = { connection, source: { keyspace: 'k', table: 'a' }, target: { table: 'b' } };
const lookup = { as: 'c', table: 'c', key: [{ name: 'id' }] };
const sql = 'SELECT * FROM k.a';

test('SQL and lookups are part of the work, and their defaults are not', () => {
  const specs = [
    copy,
    { ...copy, filter: 'a' },
    { ...copy, lookups: [lookup] },
    { ...copy, lookups: [{ ...lookup, required: false }] },
    { ...copy, source: { sql } },
    { ...copy, source: { sql: `${sql} LIMIT 1` } },
    ...['a', 'b'].flatMap((expr) => [
      { ...copy, target: { table: 'b', columns: [{ name: 'x', expr }] } },
      { ...copy, target: { table: 'b', ttl: { expr } } },
      { ...copy, target: { table: 'b', writetime: { expr } } },
    ]),
  ];
  expect(new Set(specs.map(fingerprintOf)).size).toBe(specs.length);
  expect(fingerprintOf({ ...copy, lookups: [] })).toBe(fingerprintOf(copy));
  const spelledOut = { ...lookup, keyspace: 'k', required: true, key: [{ name: 'id', from: 'id' }] };
  expect(fingerprintOf({ ...copy, lookups: [spelledOut] })).toBe(fingerprintOf({ ...copy, lookups: [lookup] }));
});

test.each([
  [{ source: { sql } }, []],
  [{ source: { sql }, action: 'delete' }, ['spec.target']],
  [{ source: { sql, where: 'a = 1' } }, ['spec.source.where']],
  [{ source: { sql }, before: ['TRUNCATE k.a'] }, ['spec.before']],
  [{ source: { sql }, target: { table: 'b' } }, ['spec.target.keyspace']],
  [{ source: { sql }, lookups: [lookup] }, ['spec.lookups[0].keyspace']],
  [{ ...copy, filter: 'x'.repeat(65_537) }, ['spec.filter']],
])('the problems of spec %# are where they should be', (spec, paths) => {
  expect(checkJobSpec({ connection, ...spec }).map(({ path }) => path)).toEqual(paths);
});
