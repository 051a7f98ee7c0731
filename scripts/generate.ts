import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { ensureHelm } from '../test/sandbox/cluster/programs.js';
import { checkoutDirectory } from '../test/sandbox/paths.js';
import { generatedFiles } from './generate/files.js';
import { INSTALL_PATH, renderInstall } from './generate/install.js';
import { POD_FIELDS_PATH, renderPodFields } from './generate/pod-fields.js';

function write(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

process.chdir(checkoutDirectory);
generatedFiles().forEach((content, path) => write(path, content));
write(POD_FIELDS_PATH, await renderPodFields());
write(INSTALL_PATH, renderInstall(await ensureHelm()));
