import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Argument, program } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { bundlePrograms } from './build/bundles.js';
import { writeNotices } from './build/notices.js';
import { bundledFolders, DUCKDB, readJson } from './build/packages.js';
import { runProgram } from './program.js';

const CPUS = { amd64: 'x64', arm64: 'arm64' };

type LockFile = { packages: Record<string, { version: string; integrity: string }> };

async function layOut(directory: string, architecture: keyof typeof CPUS): Promise<void> {
  const metafile = await bundlePrograms(directory);
  const native = [DUCKDB, `${DUCKDB}-linux-${CPUS[architecture]}`].map((name) => addPackage(directory, name));
  writeNotices(directory, [...bundledFolders([metafile]), ...native]);
  cpSync('LICENSE', join(directory, 'LICENSE'));
  // Its "type" makes Node load the bundles as ES modules.
  const { name, version, license, type } = manifest;
  writeFileSync(join(directory, 'package.json'), JSON.stringify({ name, version, license, type }));
}

/** npm installs only this machine's binding, so that of another is fetched, at the lock file's version and checksum. */
function addPackage(directory: string, name: string): string {
  const installed = `node_modules/${name}`;
  const cwd = join(directory, installed);
  if (existsSync(installed)) {
    cpSync(installed, cwd, { recursive: true, dereference: true });
    return cwd;
  }
  const locked = readJson<LockFile>('package-lock.json').packages[installed]!;
  mkdirSync(cwd, { recursive: true });
  const report = execFileSync('npm', ['pack', '--json', `${name}@${locked.version}`], { cwd, encoding: 'utf8' });
  const [{ filename, integrity }] = JSON.parse(report) as [{ filename: string; integrity: string }];
  if (integrity !== locked.integrity) {
    throw new Error(`${name} ${locked.version} does not have the checksum in package-lock.json`);
  }
  execFileSync('tar', ['-xzf', filename, '--strip-components=1'], { cwd });
  rmSync(join(cwd, filename));
  return cwd;
}

await runProgram(
  program
    .description("Writes the image's /app for one architecture, on a machine of any.")
    .argument('<directory>')
    .addArgument(new Argument('<architecture>').choices(Object.keys(CPUS)))
    .action(layOut),
);
