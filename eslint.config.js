import eslint from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

const source = [
  'api',
  'kube',
  'manifests',
  'operator',
  'executor',
  'cli',
  'library',
  'scripts',
  'bench',
  'test/sandbox',
].map((dir) => `${dir}/**/*.ts`);

/** Lowest first. A folder of executor/ imports only from the layers below its own. */
const EXECUTOR_LAYERS = [
  ['util'],
  ['values'],
  ['cassandra', 'storage'],
  ['pipeline'],
  ['mapping', 'formats', 'sql', 'checkpoint', 'history'],
  ['transforms', 'writer', 'bad-rows'],
  ['sources'],
  ['sinks'],
  ['plan'],
  ['run'],
  ['local'],
];
const OUTSIDE_EXECUTOR = ['kube', 'manifests', 'operator', 'cli', 'library', 'test'];

function notBelow(folder) {
  const level = EXECUTOR_LAYERS.findIndex((layer) => layer.includes(folder));
  return [
    ...EXECUTOR_LAYERS.slice(level)
      .flat()
      .filter((other) => other !== folder),
    ...OUTSIDE_EXECUTOR,
  ];
}

function mayNotImport(layer, others) {
  const regex = `^(\\.\\./)+(${others.join('|')})/`;
  const message = `${layer}/ may not import ${others.join(', ')}.`;
  // no-restricted-imports does not see import().
  const selector = `ImportExpression[source.value=/${regex.replaceAll('/', '\\u002F')}/]`;
  return {
    files: [`${layer}/**`],
    rules: {
      'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
      'no-restricted-syntax': ['error', { selector, message }],
    },
  };
}

export default defineConfig(
  { ignores: ['dist', 'coverage', 'release'] },
  eslint.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: { globals: { process: 'readonly', console: 'readonly', Buffer: 'readonly', URL: 'readonly' } },
  },
  {
    files: source,
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  { rules: { curly: 'error', eqeqeq: 'error' } },
  mayNotImport('api', ['kube', 'manifests', 'operator', 'executor', 'cli', 'library', 'test']),
  mayNotImport('kube', ['manifests', 'operator', 'executor', 'cli', 'library', 'test']),
  mayNotImport('operator', ['manifests', 'executor', 'cli', 'library', 'test']),
  mayNotImport('executor', OUTSIDE_EXECUTOR),
  EXECUTOR_LAYERS.flat().map((folder) => mayNotImport(`executor/${folder}`, notBelow(folder))),
  // Sources do not import each other.
  mayNotImport('executor/sources/table', [...notBelow('sources'), 'files', 'query', 'sstable']),
  mayNotImport('executor/sources/files', [...notBelow('sources'), 'table', 'query', 'sstable']),
  mayNotImport('executor/sources/sstable', [...notBelow('sources'), 'table', 'files', 'query']),
  mayNotImport('executor/sources/query', [...notBelow('sources'), 'table', 'files', 'sstable']),
  mayNotImport('manifests', ['kube', 'operator', 'cli', 'library', 'test']),
  mayNotImport('cli', ['operator', 'library', 'test']),
  mayNotImport('library', ['kube', 'operator', 'cli', 'test']),
);
