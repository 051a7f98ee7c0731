import { program } from 'commander';
import { execInSandbox, isInsideSandbox, sandboxUp, whySandboxCannotRun } from '../../test/sandbox/index.js';
import { runProgram } from '../program.js';
import { showOnCluster } from './cluster.js';
import { showLocally } from './local.js';

async function demo({ local }: { local?: boolean }): Promise<void> {
  const reason = local ? 'you asked for --local' : await whySandboxCannotRun();
  if (reason !== undefined) {
    console.log(`Running the job with the command line against a local Cassandra, because ${reason}.`);
    return showLocally();
  }
  if (isInsideSandbox()) {
    return showOnCluster();
  }
  await sandboxUp();
  const thisScript = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exitCode = (await execInSandbox(thisScript, { interactive: true })).code;
  console.log('\nThe sandbox is still up. Look around:   npm run sandbox -- exec kubectl get cassjob,pods -o wide');
  console.log('Remove it:                              npm run sandbox -- down');
}

program.name('npm run demo --').option('--local', 'run without Kubernetes').action(demo);
await runProgram(program);
