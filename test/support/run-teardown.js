import { execFileSync } from 'node:child_process';

/** Jest maps no `.js` imports to TypeScript here, so a script does the work. */
export default function stopNodesOfTestRun(_, { rootDir }) {
  const args = ['--import', 'tsx', 'scripts/cassandra.ts', 'release', process.env.CASSJOB_TEST_RUN];
  execFileSync(process.execPath, args, { cwd: rootDir, stdio: 'inherit' });
}
