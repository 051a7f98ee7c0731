/** Text such as `1h30m`, or a number of seconds. */
export type Duration = string | number;

export const DURATION_PATTERN = '^([0-9]{1,12}|([0-9]{1,12}(ms|s|m|h|d)){1,5})$';

const UNIT_MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Takes a duration that has passed validation. */
export function toMilliseconds(duration: Duration): number {
  // As text, a large number has an exponent, whose digits would be taken for seconds.
  if (typeof duration === 'number') {
    return duration * 1000;
  }
  let total = 0;
  for (const [, amount, unit] of duration.matchAll(/(\d+)(ms|s|m|h|d)?/g)) {
    total += Number(amount) * UNIT_MILLISECONDS[unit ?? 's']!;
  }
  return total;
}
