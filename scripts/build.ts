import { rm } from 'node:fs/promises';
import { bundleLibrary, bundlePrograms, LIBRARY } from './build/bundles.js';
import { emitDeclarations } from './build/declarations.js';
import { writeNotices } from './build/notices.js';
import { bundledFolders, DUCKDB } from './build/packages.js';

await rm('dist', { recursive: true, force: true });
const metafiles = await Promise.all([bundlePrograms('dist'), bundleLibrary('dist/library')]);
writeNotices('dist', [...bundledFolders(metafiles), `node_modules/${DUCKDB}`]);
emitDeclarations(LIBRARY, 'dist/types');
