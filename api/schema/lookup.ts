import type { Static } from '@sinclair/typebox';
import { anything, atMostOneOf, flag, LIMITS, list, object, optional, patterned, text } from './builders.js';

const KeyColumnSchema = object(
  'One key column of the table, and the value to look for.',
  {
    name: text("The column's name."),
    from: optional(text("The field to take the value from. Default: the field of the column's name.", 1024)),
    value: optional(anything('A constant.')),
    expr: optional(text('A SQL expression over the fields.', LIMITS.cql)),
  },
  atMostOneOf('from', 'value', 'expr'),
);

export const LookupSchema = object('Joins each row with the rows of a table that have its key.', {
  as: patterned(
    'Names the fields that it adds: <as>.<column>.',
    '^[A-Za-z_][A-Za-z0-9_]*$',
    'a name of letters, digits and underscores',
  ),
  keyspace: optional(text('Default: source.keyspace.')),
  table: text("A table or a materialized view, on the source's connection."),
  key: list(
    'The whole partition key, and any number of the first clustering columns.',
    KeyColumnSchema,
    LIMITS.list,
    1,
  ),
  required: optional(flag('True drops a row that finds nothing, and false gives it nulls. Default: true.')),
});

export type Lookup = Static<typeof LookupSchema>;
