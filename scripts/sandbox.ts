import { program } from 'commander';
import { execInSandbox, ringHost, sandboxDown, sandboxUp } from '../test/sandbox/index.js';
import { runProgram } from './program.js';

async function up(): Promise<void> {
  await sandboxUp();
  console.log(`The sandbox is up, with Cassandra at ${ringHost}. Try: npm run sandbox -- exec kubectl get pods -A`);
}

async function down(): Promise<void> {
  await sandboxDown();
  console.log('The sandbox is down');
}

async function exec(command: string[]): Promise<void> {
  // npm moves to the package's root, and INIT_CWD is where the user was.
  process.exitCode = (await execInSandbox(command, { interactive: true, cwd: process.env.INIT_CWD })).code;
}

program.name('npm run sandbox --').description('Three Kubernetes nodes and a Cassandra ring on this machine');
program.enablePositionalOptions();
program.command('up').description("start it, or reload this checkout's image and chart").action(up);
program.command('down').description('stop it and delete its data').action(down);
program
  .command('exec <command...>')
  .description('run a command inside, with kubectl and helm at hand')
  .passThroughOptions()
  .action(exec);
await runProgram(program);
