import { lookup } from 'node:dns/promises';
import type { V1PodList } from '@kubernetes/client-node';
import { kubectl, ringHost, waitFor } from '../../test/sandbox/index.js';
import { step } from '../../test/sandbox/progress.js';
import { jobName, manifestPath, showExample } from './example.js';
import { heading, printTable } from './output.js';

const job = `cassandrajob/${jobName}`;

/** Runs inside the sandbox, the only place from which its Cassandra can be reached. */
export async function showOnCluster(): Promise<void> {
  await kubectl(['delete', job, '--ignore-not-found', '--cascade=foreground']);
  await showExample((await lookup(ringHost)).address, async () => {
    await showKubectl(['apply', '-f', manifestPath]);
    const ending = (): Promise<string> =>
      waitFor(`${job} to end`, finalPhase, { timeoutMs: 180_000, intervalMs: 1000 });
    if ((await step('Waiting for the job', ending)) === 'Failed') {
      await showKubectl(['describe', job]);
      throw new Error(`${job} failed`);
    }
    await showKubectl(['get', job]);
    await showPlacement();
  });
}

async function finalPhase(): Promise<string | undefined> {
  const phase = await kubectl(['get', job, '--output=jsonpath={.status.phase}']);
  return ['Succeeded', 'Failed'].includes(phase) ? phase : undefined;
}

async function showKubectl(args: string[]): Promise<void> {
  heading(`kubectl ${args.join(' ')}`);
  await kubectl(args, { interactive: true });
}

async function podsWith(label: string): Promise<V1PodList['items']> {
  return (JSON.parse(await kubectl(['get', 'pods', `--selector=${label}`, '--output=json'])) as V1PodList).items;
}

async function showPlacement(): Promise<void> {
  const servers = await podsWith('app=cassandra');
  const rows = (await podsWith(`cassjob.dev/job=${jobName}`)).flatMap(({ metadata, spec }) => {
    const host = metadata?.annotations?.['cassjob.dev/host'];
    const server = servers.find((pod) => pod.status?.podIP === host?.split(':')[0]);
    const row = [metadata?.name, spec?.nodeName, server?.metadata?.name, server?.spec?.nodeName];
    return host === undefined ? [] : [row.map((cell) => cell ?? '?')];
  });
  heading('Each executor, and the Cassandra pod that it read from');
  printTable([['executor', 'ran on', 'read from', 'which is on'], ...rows]);
}
