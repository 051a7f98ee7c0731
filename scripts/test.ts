import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { Argument, program } from 'commander';
import { messageOf } from '../executor/util/errors.js';
import { buildShippedImage } from '../test/sandbox/cluster/operator-image.js';
import { buildPreviousRelease, canBuildPreviousRelease } from '../test/sandbox/cluster/previous-release.js';
import { ensureReferencePrograms } from '../test/sandbox/cluster/programs.js';
import { ensurePrometheus } from '../test/sandbox/cluster/prometheus.js';
import { ensureS3Server } from '../test/sandbox/file-tools.js';
import { ensureHaproxy } from '../test/sandbox/haproxy.js';
import { execInSandbox, isSandboxUp, sandboxDown, sandboxUp, whySandboxCannotRun } from '../test/sandbox/index.js';
import { imageNode, oldestNode } from '../test/sandbox/node-versions.js';
import { ensureTools, toolsForCassandra, whyToolsAreLacking } from '../test/sandbox/prerequisites.js';
import { attempt, run, type Command, type RunResult } from '../test/sandbox/processes.js';
import { ensureRingBackup } from '../test/support/backups/ring-backup.js';
import { runProgram } from './program.js';
import { formatTally, nothing, oneFailure, sum, tallyOf, type JestReport, type Tally } from './tally.js';

type Step = (jestArguments: string[]) => Promise<Tally>;

const linters = {
  format: ['npx', 'prettier', '--check', '.'],
  eslint: ['npx', 'eslint', '.'],
  types: ['npx', 'tsc'],
  unused: ['npx', 'knip'],
};

const steps = {
  format: () => check(linters.format),
  eslint: () => check(linters.eslint),
  types: () => check(linters.types),
  unused: () => check(linters.unused),
  build: () => check(['npm', 'run', '--silent', 'build']),
  unit: async (jestArguments) => jest('unit', await oldestNode(), jestArguments),
  integration,
  e2e,
} satisfies Record<string, Step>;

type StepName = keyof typeof steps;

const suites: StepName[] = ['unit', 'integration', 'e2e'];

async function check(command: Command): Promise<Tally> {
  const { code } = await attempt(command, { interactive: true });
  return code === 0 ? nothing : oneFailure;
}

/** The suite, and all that it starts, runs on the program `node`. */
async function jest(suite: string, node: string, jestArguments: string[], execute = attempt): Promise<Tally> {
  const directory = mkdtempSync(join(tmpdir(), 'cassjob-report-'));
  const path = join(directory, 'report.json');
  try {
    console.log(`On Node ${(await run([node, '--version'])).trim()}`);
    const options = ['--selectProjects', suite, '--json', `--outputFile=${path}`, ...jestArguments];
    const env = { PATH: `${dirname(node)}${delimiter}${process.env.PATH}` };
    const { code } = await execute([node, 'node_modules/jest/bin/jest.js', ...options], { interactive: true, env });
    return tallyOf(existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as JestReport) : undefined, code);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

async function integration(jestArguments: string[]): Promise<Tally> {
  const reason = whyToolsAreLacking(toolsForCassandra);
  if (reason !== undefined) {
    return skip('integration', reason);
  }
  await ensureTools(toolsForCassandra);
  return jest('integration', await oldestNode(), jestArguments);
}

async function e2e(jestArguments: string[]): Promise<Tally> {
  const reason = await whySandboxCannotRun();
  if (reason !== undefined) {
    return skip('e2e', reason);
  }
  // Nothing can be downloaded inside the sandbox.
  await ensureS3Server();
  await ensureRingBackup();
  await ensureHaproxy();
  await ensurePrometheus();
  await ensureReferencePrograms();
  if (canBuildPreviousRelease()) {
    await buildPreviousRelease();
  }
  const wasUp = isSandboxUp();
  try {
    await sandboxUp(buildShippedImage);
    return await jest('e2e', await imageNode(), ['--runInBand', ...jestArguments], execInSandbox);
  } finally {
    if (!wasUp) {
      await sandboxDown();
    }
  }
}

/** Each file of a suite that cannot run counts as one skipped test. */
function skip(suite: string, reason: string): Tally {
  if (process.env.CI === 'true') {
    throw new Error(`With CI=true the ${suite} suite must run, but ${reason}`);
  }
  console.log(`Skipped: ${reason}`);
  const files = readdirSync(join('test', suite), { recursive: true, encoding: 'utf8' });
  return { ...nothing, skipped: files.filter((name) => name.endsWith('.test.ts')).length };
}

async function runStep(name: StepName, jestArguments: string[]): Promise<Tally> {
  console.log(`\n== ${name}`);
  try {
    return await steps[name](jestArguments);
  } catch (error) {
    console.error(messageOf(error));
    return oneFailure;
  }
}

function stepsFor(only?: StepName): StepName[] {
  if (only === undefined) {
    return ['build', ...suites];
  }
  // Tests run the bundles too.
  return suites.includes(only) ? ['build', only] : [only];
}

/** The suites often wait, so at the lowest priority the linters take next to no time from them. */
async function lintMeanwhile(interruption: AbortSignal): Promise<Map<string, RunResult>> {
  const results = new Map<string, RunResult>();
  for (const [name, command] of Object.entries(linters)) {
    const notRun = (cause: unknown): RunResult => ({ code: 1, stdout: '', stderr: `Not run: ${messageOf(cause)}` });
    const running = interruption.aborted
      ? notRun('interrupted')
      : attempt(['nice', '-n', '19', ...command]).catch(notRun);
    results.set(name, await running);
  }
  return results;
}

async function test(only: StepName | undefined, jestArguments: string[]): Promise<void> {
  // Ctrl-C ends the step's own processes. This one stays, to take the sandbox down.
  const interruption = new AbortController();
  process.once('SIGINT', () => interruption.abort());
  const results = new Map<string, Tally>();
  const linting = only === undefined ? lintMeanwhile(interruption.signal) : [];
  for (const name of stepsFor(only)) {
    results.set(name, interruption.signal.aborted ? oneFailure : await runStep(name, jestArguments));
  }
  for (const [name, { code, stdout, stderr }] of await linting) {
    console.log(`\n== ${name}\n${stdout}${stderr}`.trimEnd());
    results.set(name, code === 0 ? nothing : oneFailure);
  }
  const failed = [...results].filter(([, tally]) => tally.failed > 0).map(([name]) => name);
  console.log(failed.length > 0 ? `\nFailed: ${failed.join(', ')}` : '');
  console.log(formatTally(sum([...results.values()])));
  process.exitCode = failed.length > 0 ? 1 : 0;
}

program
  .name('npm test --')
  .addArgument(new Argument('[step]', 'the only step to run').choices(Object.keys(steps)))
  .argument('[jest arguments...]', 'such as part of a file name, or -t and part of a test name')
  .passThroughOptions()
  .action(test);
await runProgram(program);
