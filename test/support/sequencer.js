import Sequencer from '@jest/test-sequencer';

/**
 * Small files that take long. With no timings of an earlier run, Jest goes by size and would start them last.
 * The other slow files mostly wait, so they are best left spread among the busy ones.
 */
const SLOW = /integration.(datacenters|examples|faults|package|release)\.test\.ts$/;

export default class SlowFirst extends Sequencer {
  sort(tests) {
    const sorted = super.sort(tests);
    const isSlow = ({ path, duration }) => duration === undefined && SLOW.test(path);
    return [...sorted.filter(isSlow), ...sorted.filter((test) => !isSlow(test))];
  }
}
