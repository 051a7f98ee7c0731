import { rm } from 'node:fs/promises';
import { existsSync } from 'node:fs';
import { build } from 'esbuild';

const programs = { cassjob: 'cli/main.ts', operator: 'operator/main.ts', executor: 'executor/main.ts' };

// Bundled CommonJS packages call require() for Node's own modules, which an ES module does not have.
const banner = `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

await rm('dist', { recursive: true, force: true });
await build({
  entryPoints: Object.fromEntries(Object.entries(programs).filter(([, path]) => existsSync(path))),
  outdir: 'dist',
  bundle: true,
  splitting: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  banner: { js: banner },
  // Optional peers of cassandra-driver and ws, which load them inside a try block.
  external: ['kerberos', 'bufferutil', 'utf-8-validate'],
  logLevel: 'warning',
});
