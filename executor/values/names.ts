export type NameMatch = { kind: 'found'; name: string } | { kind: 'ambiguous'; names: string[] } | { kind: 'missing' };

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** What is left of a name once case and underscores are ignored. */
function looseName(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

/** The same name, else the only one that is the same but for case and underscores. */
export function matchName(name: string, candidates: readonly string[]): NameMatch {
  if (candidates.includes(name)) {
    return { kind: 'found', name };
  }
  const loose = looseName(name);
  const names = candidates.filter((candidate) => looseName(candidate) === loose);
  const [first] = names;
  if (first === undefined) {
    return { kind: 'missing' };
  }
  return names.length === 1 ? { kind: 'found', name: first } : { kind: 'ambiguous', names };
}

/** `user_name` becomes `userName`. Underscores at either end stay, so `_1` is still `_1`. */
export function camelCase(name: string): string {
  return name.replace(/(?<=[^_])_+([^_])/gu, (_match, letter: string) => {
    const upper = letter.toUpperCase();
    return upper.toLowerCase() === letter ? upper : letter;
  });
}
