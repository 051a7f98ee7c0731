import { stringify } from 'yaml';
import { CRON_JOB_KIND, definitionOf, editorSchemaOf, JOB_KIND, KINDS, pluralOf } from '../../api/crds/definitions.js';
import { renderReference } from './reference.js';

export const GENERATED = '# Written by `npm run generate`. Do not edit.\n';

/** The contents of the files that follow from the schemas, by path. */
export function generatedFiles(): Map<string, string> {
  const files = new Map([['docs/reference.md', renderReference()]]);
  for (const kind of KINDS) {
    // kubectl and Helm read YAML 1.1, in which more words need quotes.
    const options = { version: '1.1', aliasDuplicateObjects: false, lineWidth: 0 } as const;
    const definition = GENERATED + stringify(definitionOf(kind), options);
    files.set(`crds/${pluralOf(kind)}.yaml`, definition);
    files.set(`charts/cassjob/files/crds/${pluralOf(kind)}.yaml`, definition);
  }
  for (const kind of [JOB_KIND, CRON_JOB_KIND]) {
    files.set(`schema/${kind.kind.toLowerCase()}.json`, `${JSON.stringify(editorSchemaOf(kind), null, 2)}\n`);
  }
  return files;
}
