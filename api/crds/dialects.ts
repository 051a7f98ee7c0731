import { describeChoice } from '../schema/builders.js';
import type { Choice } from '../schema/builders.js';

/** One of our schemas, as plain JSON. */
export interface SchemaNode {
  type?: string | string[];
  description?: string;
  properties?: Record<string, SchemaNode>;
  items?: SchemaNode;
  additionalProperties?: SchemaNode | boolean;
  required?: string[];
  enum?: string[];
  choices?: Choice[];
  [keyword: string]: unknown;
}

const OWN_KEYWORDS = ['choices', 'expected', 'int64'];

/** The structural schema of a CRD. */
export function toOpenApi(schema: SchemaNode): SchemaNode {
  const node = translateChildren(schema, toOpenApi);
  // The API server forbids this beside properties: it prunes unknown fields, or refuses them for kubectl.
  if (node.additionalProperties === false) {
    delete node.additionalProperties;
  }
  if (Array.isArray(node.type)) {
    delete node.type;
    node['x-kubernetes-int-or-string'] = true;
  }
  const choices = schema.choices ?? [];
  const visible = choices.filter(({ fields }) => fields.every((field) => isVisibleToCel(schema.properties![field]!)));
  const hidden = choices.filter((choice) => !visible.includes(choice));
  return {
    ...node,
    ...(visible.length > 0 && { 'x-kubernetes-validations': visible.map(toCelRule) }),
    ...(hidden.length > 0 && { allOf: hidden.map(toJunctor) }),
  };
}

/** Standard JSON Schema, for editors. */
export function toJsonSchema(schema: SchemaNode): SchemaNode {
  const node = translateChildren(schema, toJsonSchema);
  delete node['x-kubernetes-preserve-unknown-fields'];
  return { ...node, ...(schema.choices && { allOf: schema.choices.map(toJunctor) }) };
}

function translateChildren(schema: SchemaNode, translate: (child: SchemaNode) => SchemaNode): SchemaNode {
  const { properties, items, additionalProperties } = schema;
  const node = Object.fromEntries(Object.entries(schema).filter(([key]) => !OWN_KEYWORDS.includes(key)));
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, translate(field)] as const);
  return {
    ...node,
    ...(properties && { properties: Object.fromEntries(fields) }),
    ...(items && { items: translate(items) }),
    ...(typeof additionalProperties === 'object' && { additionalProperties: translate(additionalProperties) }),
  };
}

function isVisibleToCel({ type, items, additionalProperties }: SchemaNode): boolean {
  const element = items ?? additionalProperties;
  return type !== undefined && (typeof element !== 'object' || isVisibleToCel(element));
}

function toCelRule(choice: Choice): object {
  const given = choice.fields.map((field) => `(has(self.${field}) ? 1 : 0)`).join(' + ');
  return { rule: `${given} ${choice.required ? '==' : '<='} 1`, message: describeChoice(choice) };
}

function toJunctor({ fields, required }: Choice): object {
  if (required) {
    return { oneOf: fields.map((field) => ({ required: [field] })) };
  }
  const pairs = fields.flatMap((field, index) => fields.slice(index + 1).map((other) => [field, other]));
  return { not: { anyOf: pairs.map((pair) => ({ required: pair })) } };
}
