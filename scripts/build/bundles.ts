import { build } from 'esbuild';
import type { BuildOptions, Metafile } from 'esbuild';

const programs = {
  cassjob: 'cli/main.ts',
  operator: 'operator/main.ts',
  executor: 'executor/main.ts',
  thread: 'executor/local/thread-main.ts',
};
export const LIBRARY = 'library/index.ts';

// Bundled CommonJS packages call require() for Node's own modules, which an ES module does not have.
const banner = `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

const common = {
  bundle: true,
  splitting: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  banner: { js: banner },
  // DuckDB is native. The others are optional peers of cassandra-driver and ws, which load them inside a try block.
  external: ['@duckdb/node-bindings', 'kerberos', 'bufferutil', 'utf-8-validate'],
  metafile: true as const,
  logLevel: 'warning',
} satisfies BuildOptions;

export async function bundlePrograms(outdir: string): Promise<Metafile> {
  return (await build({ ...common, entryPoints: programs, outdir })).metafile;
}

export async function bundleLibrary(outdir: string): Promise<Metafile> {
  // The library lends out a driver client, which must know its caller's Uuid and Long as its own.
  const external = [...common.external, 'cassandra-driver'];
  return (await build({ ...common, entryPoints: [LIBRARY], outdir, external })).metafile;
}
