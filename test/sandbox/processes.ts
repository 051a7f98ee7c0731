import { spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { waitFor } from './wait.js';

export type Command = readonly string[];

export interface RunOptions {
  input?: string;
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  /** Gives the command this process's terminal instead of collecting its output. */
  interactive?: boolean;
}

export interface RunResult {
  code: number;
  stdout: string;
  stderr: string;
}

/** Runs a command to its end, whatever its exit code. */
export function attempt([program = '', ...args]: Command, options: RunOptions = {}): Promise<RunResult> {
  const env = { ...process.env, ...options.env };
  const child = spawn(program, args, { cwd: options.cwd, env, stdio: options.interactive ? 'inherit' : 'pipe' });
  const output = { stdout: '', stderr: '' };
  child.stdout?.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr?.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  // A command may end without reading its input; its exit code tells whether that was a failure.
  child.stdin?.on('error', () => undefined).end(options.input);
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code) => resolve({ code: code ?? 1, ...output }));
  });
}

/** Runs a command that must succeed, and returns its output. */
export async function run(command: Command, options: RunOptions = {}): Promise<string> {
  const { code, stdout, stderr } = await attempt(command, options);
  if (code !== 0) {
    throw new Error(`\`${command.join(' ')}\` exited with ${code}\n${(stdout + stderr).slice(-4000)}`);
  }
  return stdout;
}

export interface DaemonOptions extends Pick<RunOptions, 'cwd' | 'env'> {
  logPath: string;
  /** Keeps the process out of reach of Ctrl-C in this terminal. */
  detached: boolean;
}

export function startDaemon([program = '', ...args]: Command, options: DaemonOptions): number {
  const log = openSync(options.logPath, 'a');
  const env = { ...process.env, ...options.env };
  const child = spawn(program, args, {
    cwd: options.cwd,
    env,
    detached: options.detached,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  child.on('error', () => undefined).unref();
  if (child.pid === undefined) {
    throw new Error(`Cannot start ${program}: is it installed?`);
  }
  return child.pid;
}

/** Empty once the process has ended. */
export function commandLineOf(pid: number): string {
  if (process.platform !== 'linux') {
    return spawnSync('ps', ['-ww', '-o', 'args=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim();
  }
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  } catch {
    return '';
  }
}

function hasEnded(pid: number): boolean {
  if (process.platform !== 'linux') {
    return commandLineOf(pid) === '';
  }
  try {
    // The main thread can be a zombie while others still hold the ports.
    return /^State:\s+Z[^]*^Threads:\s+1$/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return true;
  }
}

export async function endProcess(pid: number, signal: NodeJS.Signals): Promise<void> {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (errorCode(error) !== 'ESRCH') {
      throw error;
    }
  }
  await waitFor(`process ${pid} to end`, () => hasEnded(pid), { intervalMs: 50 });
}

export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}

export function findProgram(name: string): string | undefined {
  const directories = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return directories.map((directory) => join(directory, name)).find((path) => existsSync(path));
}
