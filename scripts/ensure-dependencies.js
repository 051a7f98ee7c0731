// Runs before any package is installed, so it is plain JavaScript and imports only Node's own modules.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { clearInterval, setInterval } from 'node:timers';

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
  const child = spawn(install, { shell: true, stdio: ['ignore', 2, 2] });
  const reminder = setInterval(
    () => console.error(`  … Installing the packages (${Math.round(process.uptime())} s)`),
    5000,
  );
  const [status] = await once(child, 'exit');
  clearInterval(reminder);
  process.exitCode = status ?? 1;
}
