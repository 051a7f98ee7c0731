import { Argument, program } from 'commander';
import { isCassandraVersion, releases, type CassandraVersion } from '../test/sandbox/cassandra/jars.js';
import { keepSharedCassandra, stopNodesOwnedBy, stopSharedCassandra } from '../test/sandbox/cassandra/shared.js';
import { runProgram } from './program.js';

const nameArgument = new Argument('[name]', 'one server; both if left out').choices(Object.keys(releases));

function versionsFor(name?: string): CassandraVersion[] {
  return (name === undefined ? Object.keys(releases) : [name]).filter(isCassandraVersion);
}

async function up(name?: string): Promise<void> {
  for (const version of versionsFor(name)) {
    const node = await keepSharedCassandra(version);
    console.log(`Cassandra ${version} is at ${node.host}, and logs to ${node.logPath}`);
  }
}

async function down(name?: string): Promise<void> {
  for (const version of versionsFor(name)) {
    await stopSharedCassandra(version);
    console.log(`Cassandra ${version} is down`);
  }
}

program.name('npm run cassandra --').description('The Cassandra servers that integration tests share');
program.command('up').description('start servers that outlive test runs').addArgument(nameArgument).action(up);
program.command('down').description('stop them and delete their data').addArgument(nameArgument).action(down);
program.command('release <run>', { hidden: true }).action(stopNodesOwnedBy);
await runProgram(program);
