import { ensureTools } from './prerequisites.js';
import { run } from './processes.js';

export async function goBuild(module: string, goPackage: string, output: string, linkerFlags = ''): Promise<void> {
  await ensureTools(['go']);
  const flags = ['-buildvcs=false', '-gcflags=all=-dwarf=false', `-ldflags=-s -w ${linkerFlags}`];
  await run(['go', 'build', ...flags, '-o', output, goPackage], { cwd: module, env: { CGO_ENABLED: '0' } });
}
