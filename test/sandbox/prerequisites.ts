import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { canProvideEnvironment, ensureEnvironment } from './conda.js';
import { canInstallPackages, installPackages } from './debian.js';
import { withLock } from './lock.js';
import { findProgram } from './processes.js';

interface Origin {
  debian: string;
  conda?: string;
  /** The arguments that print the version, and what the output must match. */
  version?: [string, RegExp];
}

const JDK = { debian: 'openjdk-17-jdk-headless', conda: 'openjdk=17' };

const ORIGINS = {
  // Cassandra 5.0 does not start on a later Java.
  java: { ...JDK, version: ['-version', /version "17\b/] },
  jlink: { ...JDK, version: ['--version', /^17\b/m] },
  mvn: { debian: 'maven', conda: 'maven=3.9' },
  // From 1.21 on, Go fetches the newer toolchain that a module asks for.
  go: { debian: 'golang-go', conda: 'go-nocgo=1.26', version: ['version', /go1\.(2[1-9]|[3-9]\d)/] },
  ip: { debian: 'iproute2' },
  iptables: { debian: 'iptables' },
  nsenter: { debian: 'util-linux' },
  openssl: { debian: 'openssl' },
  time: { debian: 'time' },
  pip3: { debian: 'python3-pip' },
  zstd: { debian: 'zstd' },
  bzip2: { debian: 'bzip2' },
} satisfies Record<string, Origin>;

type Tool = keyof typeof ORIGINS;

export const toolsForCassandra: Tool[] = ['java', 'mvn'];

const present = new Set<Tool>();

function originOf(tool: Tool): Origin {
  return ORIGINS[tool];
}

function isMissing(tool: Tool): boolean {
  const { version } = originOf(tool);
  const path = present.has(tool) ? undefined : findProgram(tool);
  const output = path && version && spawnSync(path, [version[0]], { encoding: 'utf8' }).output?.join('\n');
  if (path && (!version || version[1].test(output ?? ''))) {
    present.add(tool);
  }
  return !present.has(tool);
}

function environmentOf(tool: Tool): string | undefined {
  const name = originOf(tool).conda?.replace('=', '-');
  return name && canProvideEnvironment(name) ? name : undefined;
}

function debianPackagesOf(tools: Tool[]): string[] {
  return [...new Set(tools.map((tool) => originOf(tool).debian))];
}

/** Names the tools that are missing and that this process cannot install. */
export function whyToolsAreLacking(tools: Tool[]): string | undefined {
  const missing = tools.filter((tool) => isMissing(tool) && !environmentOf(tool));
  return missing.length === 0 || canInstallPackages() ? undefined : adviceFor(missing);
}

function adviceFor(missing: Tool[]): string {
  const names = missing.map((tool) => (tool === 'java' ? 'Java 17' : tool)).join(', ');
  const orConda = missing.every((tool) => originOf(tool).conda) ? ', or else micromamba, which fetches them' : '';
  return `the PATH needs ${names} (on Debian: apt-get install ${debianPackagesOf(missing).join(' ')})${orConda}`;
}

/** Takes each tool from the PATH, else from conda-forge, else from Debian. It may extend this process's PATH. */
export async function ensureTools(tools: Tool[]): Promise<void> {
  const reason = whyToolsAreLacking(tools);
  if (reason !== undefined) {
    throw new Error(`Cannot go on: ${reason}`);
  }
  if (!tools.some(isMissing)) {
    return;
  }
  await withLock('tools', async () => {
    for (const tool of tools) {
      await takeFromConda(tool);
    }
    await installPackages(debianPackagesOf(tools.filter(isMissing)));
  });
  // Another version may come first on the PATH.
  if (tools.some(isMissing)) {
    throw new Error(`Cannot go on: ${adviceFor(tools.filter(isMissing))}`);
  }
}

async function takeFromConda(tool: Tool): Promise<void> {
  const name = isMissing(tool) && environmentOf(tool);
  if (!name) {
    return;
  }
  // Maven's own dependency would bring the newest Java.
  const prefix = await ensureEnvironment(name, [originOf(tool).conda!, ...(tool === 'mvn' ? [JDK.conda] : [])]);
  process.env.PATH = `${join(prefix, 'bin')}${delimiter}${process.env.PATH}`;
  if (tool !== 'go') {
    process.env.JAVA_HOME = join(prefix, 'lib/jvm');
  }
}
