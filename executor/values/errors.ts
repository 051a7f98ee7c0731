/** A value that does not fit. The message reaches logs and status, so it gives the cause and never the value. */
export class ValueError extends Error {
  override name = 'ValueError';
}

/** Runs `action`, and says in any ValueError which part of a larger value it concerns. */
export function within<Result>(part: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof ValueError ? new ValueError(`${part}: ${error.message}`) : error;
  }
}

export function malformed(typeName: string): ValueError {
  return new ValueError(`the bytes are not a valid ${typeName}; rewrite the value in the source`);
}
