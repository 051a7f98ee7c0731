// Installing from a git URL runs `prepare`, and not `prepack`. So does every `npm ci`, which must stay quick.
import { spawnSync } from 'node:child_process';

// npm sets this only while it installs the packages of a git dependency that it has cloned.
if (process.env._PACOTE_NO_PREPARE_) {
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { stdio: 'inherit' });
  process.exitCode = status ?? 1;
}
