import { execFileSync } from 'node:child_process';
import { GENERATED } from './files.js';

export const INSTALL_PATH = 'deploy/operator.yaml';

const NAMESPACE = 'cassjob-system';

/** A chart at its defaults, for those without Helm. */
export function renderInstall(helm: string, { chart = 'charts/cassjob', withCrds = false } = {}): string {
  const flags = [`--namespace=${NAMESPACE}`, `--set=crds.install=${withCrds}`];
  const rendered = execFileSync(helm, ['template', 'cassjob', chart, ...flags], { encoding: 'utf8' });
  const namespace = `apiVersion: v1\nkind: Namespace\nmetadata:\n  name: ${NAMESPACE}\n`;
  return (withCrds ? '' : GENERATED) + namespace + rendered.replaceAll(/^(# Source: .*)?\n/gm, '');
}
