import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type TypeScript from 'typescript';
import { ConnectionSchema } from '../../api/schema/connection.js';
import { JobSpecSchema } from '../../api/schema/job.js';
import { SourceSchema } from '../../api/schema/source.js';
import { JobStatusSchema } from '../../api/schema/status.js';

// An import would first scan all of the compiler for its exports, which takes seconds.
const ts = createRequire(import.meta.url)('typescript') as typeof TypeScript;

/** Its types are written from the schemas, so that they carry each field's description and need no TypeBox. */
const JOB_MODULE = join('api', 'job.ts');
const JOB_TYPES = {
  Connection: ConnectionSchema,
  JobSpec: JobSpecSchema,
  JobStatus: JobStatusSchema,
  Source: SourceSchema,
};

interface Schema {
  type?: string | string[];
  description?: string;
  enum?: string[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: readonly string[];
  additionalProperties?: unknown;
}

/** Writes the declarations of a module, and of those that they refer to. */
export function emitDeclarations(entry: string, outDir: string): void {
  const wanted = new Set([entry]);
  for (const file of wanted) {
    const text = file === JOB_MODULE ? jobDeclarations() : declarationsOf(file);
    const path = join(outDir, file.replace(/\.ts$/, '.d.ts'));
    mkdirSync(dirname(path), { recursive: true });
    // The driver's types use Node's, which not every project loads by itself.
    writeFileSync(path, file === entry ? `/// <reference types="node" />\n${text}` : text);
    ts.preProcessFile(text)
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .forEach(({ fileName }) => wanted.add(join(dirname(file), fileName.replace(/\.js$/, '.ts'))));
  }
}

function declarationsOf(fileName: string): string {
  const { outputText, diagnostics } = ts.transpileDeclaration(readFileSync(fileName, 'utf8'), { fileName });
  if (diagnostics?.[0]) {
    throw new Error(`${fileName}: ${ts.flattenDiagnosticMessageText(diagnostics[0].messageText, '\n')}`);
  }
  return outputText;
}

function jobDeclarations(): string {
  return Object.entries(JOB_TYPES)
    .map(([name, schema]) => `export type ${name} = ${typeOf(schema, '')};\n`)
    .join('');
}

function typeOf(schema: Schema, indent: string): string {
  const { type = 'unknown', items, properties, required = [], additionalProperties } = schema;
  if (schema.enum) {
    return schema.enum.map((value) => JSON.stringify(value)).join(' | ');
  }
  if (items) {
    return `Array<${typeOf(items, indent)}>`;
  }
  if (properties) {
    const inner = `${indent}  `;
    const fields = Object.entries(properties).flatMap(([name, field]) => [
      `${inner}/** ${(field.description ?? '').replaceAll('*/', '*\\/')} */`,
      `${inner}${name}${required.includes(name) ? '' : '?'}: ${typeOf(field, inner)};`,
    ]);
    return `{\n${fields.join('\n')}\n${indent}}`;
  }
  if (type === 'object') {
    return `Record<string, ${typeOf(additionalProperties ?? {}, indent)}>`;
  }
  return [type].flat().join(' | ').replace('integer', 'number');
}
