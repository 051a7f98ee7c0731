// Runs before any package is installed, so it is plain JavaScript and imports only Node's own modules.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

function packagesIn(lockFile) {
  return existsSync(lockFile) ? JSON.parse(readFileSync(lockFile, 'utf8')).packages : {};
}

const wanted = packagesIn('package-lock.json');
const installed = packagesIn('node_modules/.package-lock.json');

function isStale([path, { version, optional }]) {
  if (path in installed) {
    return installed[path].version !== version;
  }
  // The empty path is the project itself, and optional packages are mostly for other platforms.
  return path !== '' && !optional;
}

if (Object.entries(wanted).some(isStale)) {
  console.error('Installing the packages in package-lock.json');
  // With scripts, `prepare` would come back here. No package needs its own: their binaries are optional dependencies.
  const install = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund';
  // Standard output is left to the script that follows.
  const { status } = spawnSync(install, { shell: true, stdio: ['ignore', 2, 2] });
  process.exitCode = status ?? 1;
}
