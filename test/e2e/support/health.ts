import { runInSandbox } from '../../sandbox/index.js';
import { argoHealthOf } from '../../support/argocd.js';

/** What Flux and Argo CD make of an object. */
export async function healthOf(object) {
  const flux = JSON.parse(await runInSandbox(['kstatus'], { input: JSON.stringify(object) }));
  return [flux.status, argoHealthOf(object).status];
}
