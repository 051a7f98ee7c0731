import { readdirSync, readlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { attempt, endProcess, run, type Command, type RunOptions, type RunResult } from '../processes.js';
import { pidOf, requirePid } from './daemons.js';
import { containerToolsDirectory, programsDirectory, isolated, kubeconfigPath, stateDirectory } from './layout.js';

// Settings meant for the user's own cluster, runtime or proxy.
const foreignVariable = /^(HELM_|KUBE|CONTAINERD_|CONTAINERS_|BUILDAH_|ETCD_|NOTIFY_SOCKET$)|_proxy$/i;

function withoutForeignVariables(): NodeJS.ProcessEnv {
  const names = Object.keys(process.env).filter((name) => foreignVariable.test(name));
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

/** The sandbox's programs come first on the PATH, also where `extra` gives one. */
export function controlEnvironment(extra: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  return {
    ...withoutForeignVariables(),
    KUBECONFIG: kubeconfigPath,
    KUBECACHEDIR: join(stateDirectory, 'kubectl'),
    KUBERC: 'off',
    HELM_CACHE_HOME: join(stateDirectory, 'helm/cache'),
    HELM_CONFIG_HOME: join(stateDirectory, 'helm/config'),
    HELM_DATA_HOME: join(stateDirectory, 'helm/data'),
    ...extra,
    PATH: `${programsDirectory}:${extra.PATH ?? process.env.PATH}:/usr/sbin:/sbin`,
  };
}

export function isolatedEnvironment(): NodeJS.ProcessEnv {
  const programs = [programsDirectory, ...['usr/bin', 'usr/sbin'].map((path) => join(containerToolsDirectory, path))];
  return { ...withoutForeignVariables(), PATH: `${programs.map(isolated).join(':')}:/usr/sbin:/usr/bin:/sbin:/bin` };
}

/** The control namespaces hold the control plane, and reach every node and pod. */
export function inControl(command: Command, cwd = process.cwd()): Command {
  // nsenter's own --wd opens the directory outside the namespace, where getcwd cannot find it.
  const inDirectory = ['env', `--chdir=${resolve(cwd)}`, '--', ...command];
  return ['nsenter', `--target=${requirePid('control')}`, '--net', '--mount', '--', ...inDirectory];
}

export function inNode(name: string, command: Command): Command {
  const pid = requirePid(name);
  const namespaces = ['--net', '--mount', '--uts', '--ipc', `--pid=/proc/${pid}/ns/pid_for_children`];
  return ['nsenter', `--target=${pid}`, ...namespaces, '--', ...command];
}

/** Runs a command inside the sandbox, with kubectl and helm at hand, whatever its exit code. */
export function execInSandbox(command: Command, options: RunOptions = {}): Promise<RunResult> {
  return attempt(inControl(command, options.cwd), { ...options, env: controlEnvironment(options.env) });
}

/** Like `execInSandbox`, but the command must succeed. Returns its output. */
export function runInSandbox(command: Command, options: RunOptions = {}): Promise<string> {
  return run(inControl(command, options.cwd), { ...options, env: controlEnvironment(options.env) });
}

export function kubectl(args: Command, options?: RunOptions): Promise<string> {
  return runInSandbox(['kubectl', ...args], options);
}

export function runOnNode(name: string, command: Command, options: RunOptions = {}): Promise<string> {
  return run(inNode(name, command), { ...options, env: isolatedEnvironment() });
}

function networkOf(pid: number): string | undefined {
  try {
    return readlinkSync(`/proc/${pid}/ns/net`);
  } catch {
    return undefined;
  }
}

export function isSandboxUp(): boolean {
  return pidOf('control') !== undefined;
}

export function isInsideSandbox(): boolean {
  const control = pidOf('control');
  return control !== undefined && networkOf(control) === networkOf(process.pid);
}

/** Kills the process that holds a network namespace, and all that run in it. The kernel then removes it. */
export async function destroyNamespace(name: string): Promise<void> {
  const holder = pidOf(name);
  const network = holder === undefined ? undefined : networkOf(holder);
  // A holder that has only just started is still in our own namespace.
  if (network === undefined || network === networkOf(process.pid)) {
    return;
  }
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  const members = pids.filter((pid) => networkOf(pid) === network);
  await Promise.all(members.map((pid) => endProcess(pid, 'SIGKILL')));
}
