import { execInSandbox, isInsideSandbox, sandboxUp } from '../test/sandbox/index.js';

/** Runs the benchmark inside the sandbox, by starting this program again there if need be. */
export async function insideSandbox(benchmark: () => Promise<void>): Promise<void> {
  if (isInsideSandbox()) {
    return benchmark();
  }
  await sandboxUp();
  const self = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exitCode = (await execInSandbox(self, { interactive: true })).code;
}
