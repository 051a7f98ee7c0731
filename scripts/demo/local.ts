import { startCassandra } from '../../test/sandbox/cassandra/index.js';
import { run } from '../../test/sandbox/processes.js';
import { manifestPath, showExample } from './example.js';
import { heading } from './output.js';

export async function showLocally(): Promise<void> {
  await run(['npm', 'run', 'build']);
  console.log('Starting Cassandra');
  const node = await startCassandra({ tuning: 'disposable' });
  try {
    await showExample(node.host, async () => {
      const command = ['node', 'dist/cassjob.js', 'run', manifestPath, '--host', node.host];
      heading(command.join(' '));
      await run(command, { interactive: true });
    });
  } finally {
    await node.stop();
  }
}
