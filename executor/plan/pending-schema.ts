import { InvalidJobError } from '../errors.js';

const DEFINITION = /^(CREATE|ALTER|DROP)\s/i;
const SHARED_DEFINITION = /^\w+\s+(TYPE|KEYSPACE|SCHEMA)\b/i;
const COMMENTS = /^(\s|--[^\n]*|\/\/[^\n]*|\/\*.*?\*\/)*/s;

export function withoutLeadingComments(statement: string): string {
  return statement.replace(COMMENTS, '');
}

/** The statements of `before` that have not run, and what they may yet put right. */
export class PendingSchema {
  /** The refusals that were held back. */
  readonly unchecked: string[] = [];
  private readonly definitions: string[];

  constructor(statements: string[]) {
    this.definitions = statements.map(withoutLeadingComments).filter((statement) => DEFINITION.test(statement));
  }

  /** Gives undefined instead of a refusal if a pending statement may change one of these tables. "*" is any table. */
  async excusing<Result>(tables: string[], check: () => Result | Promise<Result>): Promise<Result | undefined> {
    try {
      return await check();
    } catch (error) {
      if (!(error instanceof InvalidJobError) || !this.definitions.some((statement) => concerns(statement, tables))) {
        throw error;
      }
      this.unchecked.push(error.message);
      return undefined;
    }
  }
}

function concerns(statement: string, tables: string[]): boolean {
  const words = new Set(statement.toLowerCase().split(/\W+/));
  return SHARED_DEFINITION.test(statement) || tables.some((table) => table === '*' || words.has(table.toLowerCase()));
}
