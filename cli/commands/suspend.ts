import { RemoteJob } from '../cluster/remote-job.js';
import type { ClusterOptions } from '../cluster/remote-job.js';
import { EXIT } from '../exit.js';

export function suspend(name: string, options: ClusterOptions): Promise<number> {
  return RemoteJob.with(name, options, async (remote) => {
    const { spec, status } = await remote.read();
    if (status?.phase === 'Succeeded') {
      console.log(`${remote.name} has succeeded, so there is nothing to suspend.`);
    } else if (spec.suspend) {
      console.log(`${remote.name} is suspended already.`);
    } else {
      await remote.patch({ spec: { suspend: true } });
      console.log(`${remote.name} is being suspended. Its executors checkpoint and stop.`);
    }
    return EXIT.done;
  });
}
