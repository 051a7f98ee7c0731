import { quoteName } from './names.js';
import { NATIVE_TYPES } from './types.js';

const RESERVED = `add allow alter and apply asc authorize batch begin by columnfamily create default delete desc describe
  drop entries execute from full grant if in index infinity insert into is keyspace limit materialized mbean mbeans modify
  nan norecursive not null of on or order primary rename replace revoke schema select set table to token truncate
  unlogged unset update use using view where with true false`;

// These may name a column, but not a type.
const NOT_TYPE_NAMES = `varchar list map tuple vector frozen byte complex enum interval macaddr bitstring
  key ttl count writetime maxwritetime json cast distinct`;

const NEEDS_QUOTES = new Set<string>([...`${RESERVED} ${NOT_TYPE_NAMES}`.split(/\s+/), ...NATIVE_TYPES]);

/** The name of a user-defined type or of its field, bare if CQL reads it back the same. */
export function quoteWhereNeeded(name: string): string {
  const looksLikeDuration = /^p(t?\d|t?$)/.test(name);
  const isPlain = /^[a-z][a-z0-9_]*$/.test(name) && !NEEDS_QUOTES.has(name) && !looksLikeDuration;
  return isPlain ? name : quoteName(name);
}

export function quoteString(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}
