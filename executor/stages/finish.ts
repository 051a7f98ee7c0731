import { withClusters } from '../plan/clusters.js';
import { assertSameTables } from '../plan/identity.js';
import type { StageContext } from './stage.js';
import { runStatements } from './statements.js';

/** Runs `after`, once all the work is done. */
export async function finishStage(context: StageContext): Promise<void> {
  const { claim, pool, caller, progress } = context;
  await withClusters(claim.spec.job, pool, caller, async (clusters) => {
    // Its own statements may have dropped or replaced them since.
    const tables = progress.statementsDone === undefined ? claim.spec.plan!.tables : [];
    await assertSameTables({ ...claim.spec.plan!, tables }, clusters);
    progress.statementsDone ??= 0;
    await claim.save();
    await runStatements('after', clusters.target!, context);
  });
}
