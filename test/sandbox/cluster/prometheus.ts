import { join } from 'node:path';
import { unpackPackages, updatePackageLists } from '../debian.js';
import { cacheDirectory } from '../paths.js';
import { attempt } from '../processes.js';

const directory = join(cacheDirectory, 'prometheus');

export const prometheusPrograms = {
  server: join(directory, 'usr/bin/prometheus'),
  promtool: join(directory, 'usr/bin/promtool'),
};

export async function ensurePrometheus(): Promise<void> {
  await unpackPackages('prometheus', async () => {
    await updatePackageLists();
    // Later Debian releases have promtool in a package of its own.
    const isSplit = (await attempt(['apt-cache', 'show', 'promtool'])).stdout.includes('Package:');
    return ['prometheus', ...(isSplit ? ['promtool'] : [])];
  });
}
