import { ANNOTATIONS } from '../../api/labels.js';
import { RemoteJob } from '../cluster/remote-job.js';
import type { ClusterOptions } from '../cluster/remote-job.js';
import { CommandError, EXIT } from '../exit.js';

export function retry(name: string, options: ClusterOptions): Promise<number> {
  return RemoteJob.with(name, options, async (remote) => {
    const { phase = 'Pending' } = (await remote.read()).status ?? {};
    if (phase !== 'Failed') {
      const advice = phase === 'Succeeded' ? ' To run it again, change spec.runId.' : '';
      throw new CommandError(
        `Only a failed job can be retried, and the phase of ${remote.name} is ${phase}.${advice}`,
        EXIT.failed,
      );
    }
    await remote.patch({ metadata: { annotations: { [ANNOTATIONS.retry]: new Date().toISOString() } } });
    console.log(`${remote.name} goes on from its checkpoints.`);
    return EXIT.done;
  });
}
