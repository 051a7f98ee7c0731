import type { cassjob } from '../../support/cli.js';

/** Runs a statement, in which keyspaces have the names that the example gives them. */
type Cql = (query: string) => Promise<Record<string, unknown>[]>;

/** How examples/NAME.yaml is tested. If there is an examples/NAME.cql, its statements run first. */
interface Check {
  /** Sets up what else the example needs. It may return the manifest with its paths or addresses changed. */
  prepare?(example: { cql: Cql; manifest: string }): Promise<string | void>;
  verify(example: { cql: Cql; result: Awaited<ReturnType<typeof cassjob>> }): Promise<void>;
  /** `validate` is for a manifest that only the operator can run. Default: run. */
  command?: 'run' | 'validate';
  /** Default: 0. */
  exitCode?: number;
  /** Default: all. */
  versions?: string[];
}

export type Checks = Record<string, Check>;
