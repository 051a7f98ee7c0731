import { stringify } from 'yaml';
import manifest from '../../package.json' with { type: 'json' };

const CAVEATS = [
  `It needs Node.js ${manifest.engines.node} on the PATH.`,
  'To plan or run jobs with SQL outside the cluster, install the same archive with npm: this copy has no SQL engine.',
];

/** The plugin is the npm tarball, which is the same for every platform. */
export function krewManifestOf(uri: string, sha256: string, homepage: string | undefined): string {
  const platform = {
    selector: { matchExpressions: [{ key: 'os', operator: 'In', values: ['darwin', 'linux'] }] },
    uri,
    sha256,
    files: [{ from: 'package/*', to: '.' }],
    bin: manifest.bin['kubectl-cassjob'],
  };
  return stringify({
    apiVersion: 'krew.googlecontainertools.github.com/v1alpha2',
    kind: 'Plugin',
    metadata: { name: manifest.name },
    spec: {
      version: `v${manifest.version}`,
      homepage,
      shortDescription: 'Plan and follow batch jobs on Apache Cassandra',
      description: manifest.description,
      caveats: CAVEATS.join('\n'),
      platforms: [platform],
    },
  });
}
