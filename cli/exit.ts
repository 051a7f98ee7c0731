export const EXIT = { done: 0, failed: 1, invalid: 2, doneWithErrors: 3 } as const;

/** Ends the command with a message, and no stack trace. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.invalid,
  ) {
    super(message);
  }
}
