import { RemoteJob } from '../cluster/remote-job.js';
import type { ClusterOptions } from '../cluster/remote-job.js';
import { EXIT } from '../exit.js';

export function resume(name: string, options: ClusterOptions): Promise<number> {
  return RemoteJob.with(name, options, async (remote) => {
    const { spec, status } = await remote.read();
    if (spec.suspend) {
      // The field goes altogether, so that the job matches a manifest that never had it.
      await remote.patch({ spec: { suspend: null } });
      console.log(`${remote.name} goes on from its checkpoints.`);
    } else {
      console.log(`${remote.name} is not suspended.${status?.phase === 'Failed' ? ' It has failed: use retry.' : ''}`);
    }
    return EXIT.done;
  });
}
