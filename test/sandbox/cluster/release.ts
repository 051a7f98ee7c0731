import { join } from 'node:path';
import { checkoutDirectory } from '../paths.js';
import { runInSandbox } from './namespaces.js';
import { loadOnAllNodes } from './nodes.js';
import { repository } from './operator-image.js';

export const release = { name: 'cassjob', namespace: 'cassjob-system', repository };

const chart = join(checkoutDirectory, 'charts/cassjob');

/** Installs this checkout's chart, with the image of that tag. */
export async function installRelease(tag: string): Promise<void> {
  await loadOnAllNodes(`${repository}:${tag}`);
  const values = `image.repository=${repository},image.tag=${tag},image.pullPolicy=Never`;
  const target = [release.name, chart, `--namespace=${release.namespace}`, '--create-namespace'];
  await runInSandbox(['helm', 'upgrade', '--install', ...target, `--set-string=${values}`, '--wait', '--timeout=3m']);
}
