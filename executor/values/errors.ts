/** A value that does not fit. The message reaches logs and status, so it gives the cause and never the value. */
export class ValueError extends Error {
  override name = 'ValueError';
}

/** An inline value that may not be what its author wrote. It makes the job invalid, and not just one row bad. */
export class ChangedValueError extends ValueError {}

/** Runs `action`, and says in any ValueError which part of a larger value it concerns. */
export function within<Result>(part: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    if (error instanceof ValueError) {
      error.message = `${part}: ${error.message}`;
    }
    throw error;
  }
}

export function malformed(typeName: string): ValueError {
  return new ValueError(`the bytes are not a valid ${typeName}; rewrite the value in the source`);
}
