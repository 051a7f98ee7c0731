import { execFileSync } from 'node:child_process';
import { GENERATED } from './files.js';

export const INSTALL_PATH = 'deploy/operator.yaml';

const NAMESPACE = 'cassjob-system';

/** The chart at its defaults, less the CRDs, for those without Helm. */
export function renderInstall(helm: string): string {
  const flags = [`--namespace=${NAMESPACE}`, '--set=crds.install=false'];
  const rendered = execFileSync(helm, ['template', 'cassjob', 'charts/cassjob', ...flags], { encoding: 'utf8' });
  const namespace = `apiVersion: v1\nkind: Namespace\nmetadata:\n  name: ${NAMESPACE}\n`;
  return GENERATED + namespace + rendered.replaceAll(/^(# Source: .*)?\n/gm, '');
}
