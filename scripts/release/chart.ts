import { cp, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse, parseDocument } from 'yaml';
import manifest from '../../package.json' with { type: 'json' };
import { run } from '../../test/sandbox/processes.js';

const CHART = 'charts/cassjob';

export async function requireChartVersion(): Promise<void> {
  const chart = parse(await readFile(join(CHART, 'Chart.yaml'), 'utf8')) as Record<string, unknown>;
  if (chart.version !== manifest.version || chart.appVersion !== manifest.version) {
    throw new Error(`Set version and appVersion in ${CHART}/Chart.yaml to ${manifest.version}, as in package.json.`);
  }
}

/** Packages the chart with `image` as its default repository, and returns the path of the archive. */
export async function packageChart(helm: string, image: string, directory: string): Promise<string> {
  const work = await mkdtemp(join(tmpdir(), 'cassjob-chart-'));
  try {
    const copy = join(work, 'cassjob');
    await cp(CHART, copy, { recursive: true });
    await cp('LICENSE', join(copy, 'LICENSE'));
    const values = parseDocument(await readFile(join(copy, 'values.yaml'), 'utf8'));
    values.setIn(['image', 'repository'], image);
    await writeFile(join(copy, 'values.yaml'), values.toString({ lineWidth: 0 }));
    await run([helm, 'package', copy, `--destination=${directory}`]);
    // Helm gives it the name that npm gives the package.
    const archive = join(directory, `cassjob-chart-${manifest.version}.tgz`);
    await rename(join(directory, `cassjob-${manifest.version}.tgz`), archive);
    return archive;
  } finally {
    await rm(work, { recursive: true });
  }
}
