import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { cached } from '../cached.js';
import { withLock } from '../lock.js';
import { ensureTools } from '../prerequisites.js';
import { run } from '../processes.js';
import type { CassandraOptions } from './configuration.js';
import { freePort } from './endpoints.js';
import { ensureJars, needsJava8 } from './jars.js';
import { ensureJava } from './java.js';
import { recordedNodes, startCassandra, type CassandraNode } from './node.js';

const JMX_OPTION = '-Dcassandra.jmx.local.port=';
const MEDUSA = 'cassandra-medusa==0.31.0';
const OPENED = ['sun.nio.ch', 'jdk.internal.ref', 'java.io', 'java.nio', 'java.lang'];

/** A node that `nodetool` and `backUpWithMedusa` can reach. Its JMX port is on 127.0.0.1. */
export async function startWithJmx(options: CassandraOptions = {}, sharedAs?: string): Promise<CassandraNode> {
  const javaOptions = [...(options.javaOptions ?? []), `${JMX_OPTION}${await freePort('127.0.0.1', 0)}`];
  return startCassandra({ ...options, javaOptions }, sharedAs);
}

/** The one such node of this name that the files of a test run share. */
export function sharedWithJmx(name: string, options: CassandraOptions): Promise<CassandraNode> {
  return withLock(`shared-${name}`, async () => {
    const found = recordedNodes().find((node) => node.record.sharedAs === name);
    if (found?.isRunning()) {
      return found;
    }
    await found?.stop();
    return startWithJmx(options, name);
  });
}

function jmxPortOf({ record }: CassandraNode): string {
  return record.options.javaOptions!.find((option) => option.startsWith(JMX_OPTION))!.slice(JMX_OPTION.length);
}

async function nodetoolCommand({ record, directory }: CassandraNode): Promise<string[]> {
  const { version = '5.0' } = record.options;
  return [
    await ensureJava(version),
    ...(needsJava8(version) ? [] : OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`)),
    ...['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Dcom.sun.jndi.rmiURLParsing=legacy'],
    // It would otherwise keep a history in the user's home.
    `-Duser.home=${directory}`,
    `-Dlogback.configurationFile=${directory}/logback.xml`,
    ...['-cp', `${await ensureJars(version)}/*`, 'org.apache.cassandra.tools.NodeTool'],
  ];
}

export async function nodetool(node: CassandraNode, ...args: string[]): Promise<string> {
  return run([...(await nodetoolCommand(node)), '-h', '127.0.0.1', '-p', jmxPortOf(node), ...args]);
}

/** The folder of a keyspace, with its tables and their snapshots. */
export function keyspaceFolder({ directory }: CassandraNode, keyspace: string): string {
  return join(directory, 'data', keyspace);
}

/** The directory with its packages. */
function ensureMedusa(): Promise<string> {
  return cached(MEDUSA.replace('==', '-'), async (path) => {
    await ensureTools(['pip3']);
    await run(['pip3', 'install', '--quiet', '--no-compile', '--no-warn-conflicts', `--target=${path}`, MEDUSA]);
  });
}

/** Has the real Medusa back one node up, into `store`/backups/prod. Give each node of a ring the same name. */
export async function backUpWithMedusa(
  node: CassandraNode,
  store: string,
  name: string,
  mode: 'differential' | 'full' = 'differential',
): Promise<void> {
  const folder = join(node.directory, 'medusa');
  const write = (file: string, text: string): string => {
    writeFileSync(join(folder, file), text);
    return join(folder, file);
  };
  mkdirSync(folder, { recursive: true });
  mkdirSync(join(store, 'backups'), { recursive: true });
  const words = (await nodetoolCommand(node)).map((word) => `'${word}'`);
  const program = write('nodetool', `#!/bin/sh\nexec ${words.join(' ')} "$@"\n`);
  chmodSync(program, 0o755);
  // Medusa needs the folders that Cassandra works out by itself.
  const folders = stringify({
    data_file_directories: [join(node.directory, 'data')],
    commitlog_directory: join(node.directory, 'commitlog'),
    saved_caches_directory: join(node.directory, 'saved_caches'),
  });
  const settings = write('cassandra.yaml', readFileSync(join(node.directory, 'cassandra.yaml'), 'utf8') + folders);
  const configuration = write(
    'medusa.ini',
    `[cassandra]
config_file = ${settings}
nodetool_executable = ${program}
nodetool_flags =
nodetool_host = 127.0.0.1
nodetool_port = ${jmxPortOf(node)}
resolve_ip_addresses = False
use_sudo = False
[storage]
storage_provider = local
base_path = ${store}
bucket_name = backups
prefix = prod
fqdn = ${node.address}
`,
  );
  const command = ['--config-file', configuration, 'backup', '--backup-name', name, '--mode', mode];
  // It depends on an obsolete asyncio package, which on PYTHONPATH would hide Python's own.
  const script = 'import site, sys; site.addsitedir(sys.argv.pop(1)); from medusa.medusacli import cli; cli()';
  await run(['python3', '-S', '-c', script, await ensureMedusa(), ...command], {
    cwd: folder,
    // Medusa marks a running backup with a file of one name in the temporary folder.
    env: { TMPDIR: folder },
  });
}
