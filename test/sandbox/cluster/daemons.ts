import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { endProcess, startDaemon, type Command } from '../processes.js';
import { stateDirectory } from './layout.js';

/** Ids are reused, so a process is known by its id together with the boot and the tick at which it started. */
function identityOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
    return fields[0] === 'Z' ? undefined : `${pid} ${fields[19]} ${boot}`;
  } catch {
    return undefined;
  }
}

function recordOf(name: string): string {
  return join(stateDirectory, 'processes', name);
}

function logOf(name: string): string {
  return join(stateDirectory, 'logs', `${name}.log`);
}

/** The id of the sandbox's process of that name, if it runs. */
export function pidOf(name: string): number | undefined {
  const identity = existsSync(recordOf(name)) ? readFileSync(recordOf(name), 'utf8') : '';
  const pid = Number.parseInt(identity);
  return identityOf(pid) === identity ? pid : undefined;
}

export function requirePid(name: string): number {
  const pid = pidOf(name);
  if (pid === undefined) {
    const log = existsSync(logOf(name)) ? `\n${readFileSync(logOf(name), 'utf8').slice(-2000)}` : '';
    throw new Error(`The sandbox's ${name} is not running: run \`npm run sandbox -- up\`${log}`);
  }
  return pid;
}

export function ensureDaemon(name: string, command: Command, env: NodeJS.ProcessEnv): void {
  if (pidOf(name) !== undefined) {
    return;
  }
  mkdirSync(join(stateDirectory, 'logs'), { recursive: true });
  mkdirSync(join(stateDirectory, 'processes'), { recursive: true });
  const pid = startDaemon(command, { logPath: logOf(name), cwd: stateDirectory, env, detached: true });
  writeFileSync(recordOf(name), identityOf(pid) ?? '');
}

export async function killDaemon(name: string): Promise<void> {
  const pid = pidOf(name);
  if (pid !== undefined) {
    await endProcess(pid, 'SIGKILL');
  }
}
