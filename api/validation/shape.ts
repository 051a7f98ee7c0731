import type { TSchema } from '@sinclair/typebox';
import { Ajv } from 'ajv';
import type { ErrorObject } from 'ajv';
import { describeChoice } from '../schema/builders.js';
import type { Choice } from '../schema/builders.js';
import { suggest } from '../suggest.js';
import { suggestPlace } from './misplaced.js';
import type { Problem } from './problem.js';

const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  allowUnionTypes: true,
  strictTypes: false,
  validateFormats: false,
  // Both only slow every start: a test checks the schemas themselves.
  validateSchema: false,
  code: { optimize: false },
  keywords: [
    'expected',
    'x-kubernetes-preserve-unknown-fields',
    // To the API server, a larger number is no integer.
    { keyword: 'int64', type: 'number', validate: (_: true, data: number) => Math.abs(data) < 2 ** 63 },
    { keyword: 'choices', type: 'object', validate: (choices: Choice[], data: object) => !brokenChoice(choices, data) },
  ],
});

const TYPE_NAMES: Record<string, string> = {
  string: 'text: put it in quotes',
  integer: 'a whole number',
  boolean: 'true or false',
  array: 'a list, such as [a, b]',
  object: 'an object with fields',
};

const HINTS: Record<string, string> = {
  password: 'A password does not belong in a manifest: put it in a Secret, and name that in auth.secretName.',
};

/** Checks a value against a schema. `root` is the path of the value itself. */
export function checkShape(schema: TSchema, value: unknown, root: string): Problem[] {
  const validate = ajv.compile(schema);
  return validate(value) ? [] : (validate.errors ?? []).map((error) => toProblem(error, schema, root));
}

function brokenChoice(choices: Choice[], data: object): Choice | undefined {
  return choices.find(({ fields, required }) => {
    const given = fields.filter((field) => (data as Record<string, unknown>)[field] !== undefined).length;
    return given > 1 || (required && given === 0);
  });
}

function toProblem(error: ErrorObject, rootSchema: TSchema, root: string): Problem {
  const steps = error.instancePath.split('/').slice(1);
  const path =
    root + steps.map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step.replaceAll('~1', '/')}`)).join('');
  const schema = error.parentSchema as TSchema;
  const fields = schema.properties as Record<string, TSchema>;
  if (error.keyword === 'additionalProperties') {
    const name = String(error.params.additionalProperty);
    const hint = Object.hasOwn(HINTS, name)
      ? HINTS[name]
      : (suggestPlace(name, path, rootSchema, root) ?? suggest(name, Object.keys(fields)));
    return { path: `${path}.${name}`, message: `unknown field. ${hint}` };
  }
  if (error.keyword === 'required') {
    const name = String(error.params.missingProperty);
    return { path: `${path}.${name}`, message: `is required. ${fields[name]?.description}` };
  }
  return { path, message: describeError(error, schema) };
}

function describeError(error: ErrorObject, schema: TSchema): string {
  const limit = String(error.params.limit);
  switch (error.keyword) {
    case 'choices':
      return `${describeChoice(brokenChoice(error.schema as Choice[], error.data as object)!)}.`;
    case 'enum':
      return `must be one of ${(error.schema as string[]).join(', ')}.`;
    case 'type':
    case 'pattern':
      return `must be ${describeType(schema)}.`;
    case 'int64':
      return `is too large for 64 bits. It must be ${describeType(schema)}.`;
    case 'minLength':
    case 'minItems':
      return 'must not be empty.';
    case 'maxLength':
      return `may have at most ${limit} characters.`;
    case 'maxItems':
    case 'maxProperties':
      return `may have at most ${limit} entries.`;
    case 'minimum':
      return `must be at least ${limit}.`;
    case 'maximum':
      return `must be at most ${limit}.`;
    default:
      return `${error.message}.`;
  }
}

function describeType(schema: TSchema): string {
  if (schema.properties) {
    return `an object, with the fields ${Object.keys(schema.properties as object).join(', ')}`;
  }
  return (schema.expected as string | undefined) ?? TYPE_NAMES[String(schema.type)]!;
}
