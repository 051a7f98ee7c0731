export interface Tally {
  passed: number;
  failed: number;
  skipped: number;
}

/** The part of Jest's --json report that is counted. */
export interface JestReport {
  testResults: { status: string; assertionResults: { status: string }[] }[];
}

export const nothing: Tally = { passed: 0, failed: 0, skipped: 0 };
export const oneFailure: Tally = { ...nothing, failed: 1 };

export function sum(tallies: Tally[]): Tally {
  const total = (key: keyof Tally): number => tallies.reduce((count, tally) => count + tally[key], 0);
  return { passed: total('passed'), failed: total('failed'), skipped: total('skipped') };
}

/** A file that fails outside its tests counts as one failure, and so does a run that fails outside its files. */
export function tallyOf(report: JestReport | undefined, exitCode: number): Tally {
  const files = (report?.testResults ?? []).map(({ status, assertionResults }) => {
    const passed = assertionResults.filter((test) => test.status === 'passed').length;
    const failed = assertionResults.filter((test) => test.status === 'failed').length;
    const skipped = assertionResults.length - passed - failed;
    return withFailure({ passed, failed, skipped }, status === 'failed');
  });
  return withFailure(sum(files), exitCode !== 0 || report === undefined);
}

function withFailure(tally: Tally, hasFailed: boolean): Tally {
  return hasFailed ? { ...tally, failed: Math.max(tally.failed, 1) } : tally;
}

export function formatTally({ passed, failed, skipped }: Tally): string {
  return `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`;
}
