import { parsePredicate } from '../../../executor/sources/where.js';

test('a predicate tells which columns it fixes, lists and merely restricts', () => {
  const { equal, listed, restricted, cql } = parsePredicate(
    `Day = '2024 AND x = 1' and "Mixed ""Case""" IN (1, 2) AND (a, b) > (1, 2) AND m['k'] = 1 AND tags CONTAINS 'limit' ALLOW FILTERING`,
  );
  expect([...equal]).toEqual(['day']);
  expect([...listed]).toEqual(['day', 'Mixed "Case"']);
  expect([...restricted]).toEqual(['day', 'Mixed "Case"', 'a', 'b', 'm', 'tags']);
  expect(cql).toMatch(/'limit'$/);
});

test.each([
  ['a = 1 LIMIT 5', /source.sample/],
  ['a = 1 PER PARTITION LIMIT 1', /source.sample/],
  ['a = 1 GROUP BY a', /GROUP BY/],
  ['token(a) > 5', /source.sample/],
  ['a = 1; DROP TABLE t', /semicolon/],
  ['a = 1 -- rest', /comments/],
  ['a = ?', /bind/],
  ['a = 1 OR a = 2', /IN/],
  ["a = 'open", /quote/],
  ['WHERE a = 1', /leave out/],
])('"%s" is refused, with what to do', (text, advice) => {
  expect(() => parsePredicate(text)).toThrow(/^spec.source.where: /);
  expect(() => parsePredicate(text)).toThrow(advice);
});
