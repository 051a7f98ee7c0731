import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };
import { readPackage } from './packages.js';
import type { Package } from './packages.js';

export const NOTICES = 'THIRD-PARTY-NOTICES.txt';
export const SBOM = 'sbom.cdx.json';

/** Writes the notices and the SBOM for the packages in these folders. A scanner cannot see into a bundle. */
export function writeNotices(directory: string, folders: string[]): void {
  const byUrl = new Map(folders.map(readPackage).map((found) => [purlOf(found), found]));
  const packages = [...byUrl.keys()].sort().map((url) => byUrl.get(url)!);
  writeFileSync(join(directory, NOTICES), noticesOf(packages));
  writeFileSync(join(directory, SBOM), `${JSON.stringify(sbomOf(packages), null, 2)}\n`);
}

function noticesOf(packages: Package[]): string {
  const sections = packages.map(({ name, version, license, texts }) =>
    [`${name} ${version} (${license})`, ...texts].join('\n\n'),
  );
  const title = `${manifest.name} ${manifest.version} contains or comes with these packages.`;
  return `${[title, ...sections].join(`\n\n${'='.repeat(80)}\n`)}\n`;
}

/** It has no time and no serial number, so the same source gives the same file. */
function sbomOf(packages: Package[]): object {
  return {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    version: 1,
    metadata: { component: componentOf(manifest, 'application') },
    components: packages.map((found) => componentOf(found, 'library')),
    dependencies: [{ ref: purlOf(manifest), dependsOn: packages.map(purlOf) }],
  };
}

function componentOf(found: Omit<Package, 'texts'>, type: string): object {
  const [, group, name] = /^(?:(@.+)\/)?(.+)$/.exec(found.name)!;
  const purl = purlOf(found);
  return {
    type,
    'bom-ref': purl,
    group,
    name,
    version: found.version,
    purl,
    licenses: [{ expression: found.license }],
  };
}

function purlOf({ name, version }: Pick<Package, 'name' | 'version'>): string {
  return `pkg:npm/${name.replace('@', '%40')}@${encodeURIComponent(version)}`;
}
