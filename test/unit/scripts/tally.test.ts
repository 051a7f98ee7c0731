import { formatTally, tallyOf } from '../../../scripts/tally.js';

function file(status, ...tests) {
  return { status, assertionResults: tests.map((test) => ({ status: test })) };
}

function lastLine(exitCode, ...testResults) {
  return formatTally(tallyOf({ testResults }, exitCode));
}

describe('the last line of npm test', () => {
  it('sums the tests of all files', () => {
    expect(lastLine(1, file('passed', 'passed'), file('failed', 'passed', 'failed', 'failed'))).toBe(
      '2 passed, 2 failed',
    );
  });

  it('names skipped tests when there are any', () => {
    expect(lastLine(0, file('focused', 'passed', 'pending', 'todo'))).toBe('1 passed, 0 failed, 2 skipped');
  });

  it('counts a file that does not load as a failure', () => {
    expect(lastLine(1, file('failed'), file('failed', 'failed'))).toBe('0 passed, 2 failed');
  });

  it('counts a run that fails after its tests, or leaves no report, as a failure', () => {
    expect(lastLine(1, file('passed', 'passed'))).toBe('1 passed, 1 failed');
    expect(formatTally(tallyOf(undefined, 0))).toBe('0 passed, 1 failed');
  });
});
