import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { errorCode } from '../processes.js';
import { waitFor } from '../wait.js';
import { stateDirectory } from './layout.js';

const sandboxGroup = `/cassjob-${createHash('sha256').update(stateDirectory).digest('hex').slice(0, 8)}`;

export function cgroupOf(nodeName: string): string {
  return `${sandboxGroup}/${nodeName}`;
}

/** One directory with cgroup v2, and one for each controller with v1. */
function hierarchies(): string[] {
  const mounts = readFileSync('/proc/mounts', 'utf8').matchAll(/^\S+ (\/sys\/fs\/cgroup\S*) cgroup2? /gm);
  return [...mounts].flatMap((match) => match[1] ?? []);
}

export function createCgroup(nodeName: string): void {
  for (const hierarchy of hierarchies()) {
    createGroup(join(hierarchy, sandboxGroup));
    createGroup(join(hierarchy, cgroupOf(nodeName)));
    // By default all pods together would weigh as much as one process outside, and starve on a busy machine.
    writeIfPresent(join(hierarchy, sandboxGroup, 'cpu.shares'), '4096');
    writeIfPresent(join(hierarchy, sandboxGroup, 'cpu.weight'), '400');
  }
}

function createGroup(path: string): void {
  if (existsSync(path)) {
    return;
  }
  const parent = dirname(path);
  if (existsSync('/sys/fs/cgroup/cgroup.controllers')) {
    const controllers = readFileSync(join(parent, 'cgroup.controllers'), 'utf8');
    writeFileSync(join(parent, 'cgroup.subtree_control'), controllers.replaceAll(/\w+/g, '+$&'));
  }
  mkdirSync(path);
  // A new cpuset starts with no CPU and no memory.
  for (const file of ['cpuset.cpus', 'cpuset.mems'].filter((name) => existsSync(join(parent, name)))) {
    writeIfPresent(join(path, file), readFileSync(join(parent, file), 'utf8'));
  }
}

function writeIfPresent(path: string, value: string): void {
  if (existsSync(path)) {
    writeFileSync(path, value);
  }
}

/** Removes a node's cgroups, or all of the sandbox's. That succeeds only once every container in them has ended. */
export async function removeCgroups(group = sandboxGroup): Promise<void> {
  for (const path of hierarchies().map((hierarchy) => join(hierarchy, group))) {
    await waitFor(`the processes in ${path} to end`, () => tryRemove(path), { intervalMs: 50 });
  }
}

function tryRemove(path: string): boolean {
  try {
    for (const child of readdirSync(path, { withFileTypes: true }).filter((entry) => entry.isDirectory())) {
      tryRemove(join(path, child.name));
    }
    rmdirSync(path);
    return true;
  } catch (error) {
    return errorCode(error) === 'ENOENT';
  }
}
