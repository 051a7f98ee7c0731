import { InvalidJobError } from '../errors.js';

const PATH = 'spec.source.where';
const TOKEN = /'(?:[^']|'')*'|\$\$.*?\$\$|"(?:[^"]|"")*"|\w+|--|\/\/|\/\*|[<>!]=|\S/gs;
const OPERATORS = new Set(['=', '<', '>', '<=', '>=', '!=', 'IN', 'CONTAINS', 'LIKE', 'IS', 'BETWEEN', 'NOT']);
const DEPTH_CHANGES: Record<string, number> = { '(': 1, '[': 1, '{': 1, ')': -1, ']': -1, '}': -1 };

/** Each of these would change what the surrounding query means, or apply once for every token range. */
const REFUSED = new Map([
  ...['--', '//', '/*'].map((mark): [string, string] => [mark, 'comments are not allowed. Remove it.']),
  ...["'", '"'].map((mark): [string, string] => [mark, 'a quote is not closed.']),
  [';', 'give one predicate, without a semicolon.'],
  ['?', 'there is nothing to bind to a "?". Write the value itself.'],
  ['WHERE', 'leave out the word WHERE.'],
  ['OR', 'CQL has no OR. Use IN, or several jobs.'],
  ['TOKEN', 'the job cuts the token ring itself. To read a part of it, use source.sample.'],
  ['LIMIT', 'a LIMIT would apply to each token range. To read less, use source.sample.'],
  ['BY', 'ORDER BY and GROUP BY would apply to each token range. Remove it.'],
  ['ALLOW', 'ALLOW FILTERING can only come last, and is not needed.'],
]);

/** `source.where`, and what it says of each column. The server checks all the rest. */
export interface Predicate {
  cql: string;
  restricted: Set<string>;
  /** Held to one value. */
  equal: Set<string>;
  /** Held to one value or a list of them. */
  listed: Set<string>;
}

export function parsePredicate(text: string): Predicate {
  const cql = text.trim().replace(/\s+ALLOW\s+FILTERING$/i, '');
  const predicate: Predicate = { cql, restricted: new Set(), equal: new Set(), listed: new Set() };
  for (const relation of splitRelations(cql.match(TOKEN) ?? [])) {
    const at = relation.findIndex((token) => OPERATORS.has(token.toUpperCase()));
    const names = relation.slice(0, at < 0 ? undefined : at).flatMap(columnName);
    names.forEach((name) => predicate.restricted.add(name));
    const operator = at === 1 ? relation[at]!.toUpperCase() : undefined;
    if (names[0] && (operator === '=' || operator === 'IN')) {
      predicate.listed.add(names[0]);
    }
    if (names[0] && operator === '=') {
      predicate.equal.add(names[0]);
    }
  }
  return predicate;
}

function splitRelations(tokens: string[]): string[][] {
  const relations: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    const refusal = REFUSED.get(token.toUpperCase());
    if (refusal) {
      throw new InvalidJobError(PATH, refusal);
    }
    depth += Object.hasOwn(DEPTH_CHANGES, token) ? DEPTH_CHANGES[token]! : 0;
    if (depth === 0 && token.toUpperCase() === 'AND') {
      relations.push([]);
    } else {
      relations.at(-1)!.push(token);
    }
  }
  return relations;
}

function columnName(token: string): string[] {
  if (token.startsWith('"')) {
    return [token.slice(1, -1).replaceAll('""', '"')];
  }
  return /^[a-z]/i.test(token) ? [token.toLowerCase()] : [];
}
