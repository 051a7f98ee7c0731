import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { definitionOf, editorSchemaOf, JOB_KIND, KINDS } from '../../../api/crds/definitions.js';
import { generatedFiles } from '../../../scripts/generate/files.js';
import { copy } from './world.js';

function undescribed(schema, path) {
  const fields = Object.entries(schema.properties ?? schema.items?.properties ?? {});
  return [
    ...(schema.description ? [] : [path]),
    ...fields.flatMap(([name, field]) => undescribed(field, `${path}.${name}`)),
  ];
}

describe('the generated files', () => {
  it('are fresh; if not, run `npm run generate`', () => {
    const stale = [...generatedFiles()].filter(([path, content]) => readFileSync(path, 'utf8') !== content);
    expect(stale.map(([path]) => path)).toEqual([]);
  });

  it.each(KINDS)('describe every field of $kind, and fit a client-side apply', (kind) => {
    expect([...undescribed(kind.spec, 'spec'), ...undescribed(kind.status, 'status')]).toEqual([]);
    expect(Buffer.byteLength(JSON.stringify(definitionOf(kind)))).toBeLessThan(262_144);
  });

  it('give editors a standard schema that knows which fields exclude each other', () => {
    const validate = new Ajv({ strictTypes: false }).compile(editorSchemaOf(JOB_KIND));
    const manifest = { apiVersion: 'cassjob.dev/v1', kind: 'CassandraJob', metadata: {}, spec: copy };
    expect(validate(manifest)).toBe(true);
    expect(validate({ ...manifest, spec: { ...copy, source: { table: 'orders', rows: [] } } })).toBe(false);
  });
});
