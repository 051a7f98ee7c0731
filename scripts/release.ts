import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InvalidArgumentError, program } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { ensureHelm } from '../test/sandbox/cluster/programs.js';
import { run } from '../test/sandbox/processes.js';
import { step } from '../test/sandbox/progress.js';
import { NOTICES, SBOM } from './build/notices.js';
import { renderInstall } from './generate/install.js';
import { runProgram } from './program.js';
import { packageChart, requireChartVersion } from './release/chart.js';
import { krewManifestOf } from './release/krew.js';

interface Options {
  image: string;
  url?: string;
  homepage?: string;
}

const directory = resolve('release');
const tarball = `${manifest.name}-${manifest.version}.tgz`;

async function release({ image, url = pathToFileURL(directory).href, homepage }: Options): Promise<void> {
  await requireChartVersion();
  const helm = await ensureHelm();
  rmSync(directory, { recursive: true, force: true });
  mkdirSync(directory);
  const chart = await packageChart(helm, image, directory);
  write('install.yaml', renderInstall(helm, { chart, withCrds: true }));
  // Packing builds first, whatever the user's npm settings say.
  await step('Building the package', () =>
    run(['npm', 'pack', '--ignore-scripts=false', `--pack-destination=${directory}`]),
  );
  [NOTICES, SBOM].forEach((name) => cpSync(join('dist', name), join(directory, name)));
  write('krew.yaml', krewManifestOf(`${url.replace(/\/$/, '')}/${tarball}`, checksumOf(tarball), homepage));
  const names = readdirSync(directory).sort();
  write('SHA256SUMS', names.map((name) => `${checksumOf(name)}  ${name}\n`).join(''));
  console.log(`release/ has ${names.join(', ')} and SHA256SUMS. They name the image ${image}:${manifest.version}.`);
}

function write(name: string, content: string): void {
  writeFileSync(join(directory, name), content);
}

function checksumOf(name: string): string {
  return createHash('sha256')
    .update(readFileSync(join(directory, name)))
    .digest('hex');
}

function toRepository(given: string): string {
  if (!/^([a-zA-Z\d.-]+(:\d+)?\/)?[a-z\d][a-z\d._/-]*$/.test(given)) {
    throw new InvalidArgumentError(
      'Give a repository in lower case, with no tag, as in registry.example/team/cassjob.',
    );
  }
  return given;
}

await runProgram(
  program
    .name('npm run release --')
    .description('Makes the files of a release in release/. It builds no image, and publishes nothing.')
    .option('--image <repository>', 'the image that the chart and install.yaml name', toRepository, 'cassjob')
    .option('--url <url>', 'where the files will be downloaded from, for krew (default: release/ itself)')
    .option('--homepage <url>', "for krew's listing")
    .action(release),
);
