const QUIET_MS = 5000;

const running = new Set<{ title: string; since: number }>();
let reminder: NodeJS.Timeout | undefined;

/** Announces slow work, and names whatever is still running after every five seconds of silence. */
export async function step<Result>(title: string, work: () => Promise<Result>): Promise<Result> {
  const entry = { title, since: Date.now() };
  running.add(entry);
  say(title);
  try {
    return await work();
  } finally {
    running.delete(entry);
  }
}

function say(line: string): void {
  process.stderr.write(`${line}\n`);
  clearTimeout(reminder);
  reminder = setTimeout(remind, QUIET_MS).unref();
}

function remind(): void {
  const parts = [...running].map(({ title, since }) => `${title} (${Math.round((Date.now() - since) / 1000)} s)`);
  if (parts.length > 0) {
    say(`  … ${parts.join('; ')}`);
  }
}
