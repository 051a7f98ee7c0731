import { CRON_JOB_KIND, JOB_KIND } from '../../api/crds/definitions.js';
import type { SchemaNode } from '../../api/crds/dialects.js';
import { describeChoice } from '../../api/schema/builders.js';

const INTRODUCTION = `# Field reference

Every field of \`cassjob.dev/v1\`. \`npm run generate\` writes this page from \`api/schema/\`.

A duration is \`250ms\`, \`90s\`, \`15m\`, \`12h\`, \`30d\` or \`1h30m\`; a bare integer is seconds. For completion and checks in an
editor, point it at [schema/cassandrajob.json](../schema/cassandrajob.json) or
[schema/cassandracronjob.json](../schema/cassandracronjob.json).`;

/** The paths of the objects described so far, by their fields, so that one which appears twice is described once. */
type Described = Map<string, string>;

export function renderReference(): string {
  const described: Described = new Map();
  const parts = [JOB_KIND, CRON_JOB_KIND].flatMap(({ kind, description, spec, status }) => {
    const prefix = kind === JOB_KIND.kind ? '' : `${kind}.`;
    return [
      `## ${kind}`,
      description,
      ...sections(`${prefix}spec`, spec, described),
      ...sections(`${prefix}status`, status, described),
    ];
  });
  return `${[INTRODUCTION, ...parts].join('\n\n')}\n`;
}

function sections(path: string, schema: SchemaNode, described: Described): string[] {
  described.set(JSON.stringify(schema.properties), path);
  const nested: string[] = [];
  const rows = Object.entries(schema.properties ?? {}).map(([name, field]) => {
    const object = field.items ?? field;
    const key = JSON.stringify(object.properties);
    if (object.properties && !described.has(key)) {
      nested.push(...sections(`${path}.${name}${field.items ? '[]' : ''}`, object, described));
    }
    const required = schema.required?.includes(name) ? ', required' : '';
    return `| \`${name}\` | ${typeOf(field, described)}${required} | ${escape(meaningOf(field))} |`;
  });
  const rules = (schema.choices ?? []).map((choice) => `You must ${describeChoice(choice)}.`);
  const table = ['| Field | Type | Meaning |', '| --- | --- | --- |', ...rows].join('\n');
  return [`### \`${path}\``, escape([schema.description, ...rules].join(' ')), table, ...nested];
}

function meaningOf({ description = '', items }: SchemaNode): string {
  return items && !items.properties ? `${description} Each entry: ${items.description}` : description;
}

function typeOf(field: SchemaNode, described: Described): string {
  if (field.properties) {
    const path = described.get(JSON.stringify(field.properties))!;
    return `[object](#${path.toLowerCase().replaceAll(/\W/g, '')})`;
  }
  if (field.items) {
    return `list of ${typeOf(field.items, described)}`;
  }
  if (typeof field.additionalProperties === 'object') {
    return `map of ${typeOf(field.additionalProperties, described)}`;
  }
  if (String(field.expected).startsWith('a duration')) {
    return 'duration';
  }
  return field.enum?.map((value) => `\`${value}\``).join(', ') ?? [field.type ?? 'any'].flat().join(' or ');
}

function escape(text: string): string {
  return text.replaceAll(/[|*_<]/g, '\\$&');
}
