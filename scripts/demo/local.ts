import { startCassandra } from '../../test/sandbox/cassandra/index.js';
import { run } from '../../test/sandbox/processes.js';
import { step } from '../../test/sandbox/progress.js';
import { manifestPath, showExample } from './example.js';
import { heading } from './output.js';

export async function showLocally(): Promise<void> {
  const starting = step('Starting Cassandra', () => startCassandra({ tuning: 'disposable' }));
  const building = step('Building cassjob', () => run(['npm', 'run', 'build']));
  await Promise.allSettled([starting, building]);
  const node = await starting;
  try {
    await building;
    await showExample(node.host, async () => {
      const command = ['node', 'dist/cassjob.js', 'run', manifestPath, '--host', node.host];
      heading(command.join(' '));
      await step('Waiting for the job', () => run(command, { interactive: true }));
    });
  } finally {
    await node.stop();
  }
}
