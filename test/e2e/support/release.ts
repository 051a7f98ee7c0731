import { LEASES, PODS } from '../../../kube/resources.js';
import { kubectl, release, runInSandbox, waitFor } from '../../sandbox/index.js';
import { api } from './jobs.js';

const target = [release.name, `--namespace=${release.namespace}`];

/** Lets a file's tests change the release, and puts it back afterwards. */
export function useRelease() {
  const fixture = {
    image: undefined,
    install(values = {}, chart = 'charts/cassjob') {
      const input = JSON.stringify({ image: fixture.image, ...values });
      return runInSandbox(['helm', 'upgrade', '--install', ...target, chart, '--values=-', '--wait'], {
        input,
      });
    },
    uninstall: () => runInSandbox(['helm', 'uninstall', ...target, '--wait']),
  };
  beforeAll(async () => {
    fixture.image = JSON.parse(await runInSandbox(['helm', 'get', 'values', ...target, '--output=json'])).image;
  });
  afterAll(() => fixture.install());
  return fixture;
}

export function operatorPods() {
  return api.list(PODS, release.namespace);
}

export async function operatorIsGone() {
  await waitFor('the operator to go', async () => (await operatorPods()).length === 0);
  // It lost its Role before it could give the lease up, and its successor would wait that out.
  await kubectl(['delete', 'lease', release.name, `--namespace=${release.namespace}`]);
}

export async function leaseHolder() {
  return (await api.get(LEASES, release))?.spec.holderIdentity;
}

export function leader() {
  return waitFor('a leader', async () => {
    const name = await leaseHolder();
    return (await operatorPods()).find(({ metadata }) => metadata.name === name && !metadata.deletionTimestamp);
  });
}

export async function scrape(pod) {
  return (await fetch(`http://${pod.status.podIP}:8080/metrics`)).text();
}
