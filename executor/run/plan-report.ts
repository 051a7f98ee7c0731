import { formatCountOf, formatTable } from '../../api/format.js';
import type { HistoryKey } from '../../api/history.js';
import { compares, describeSource, describeTarget, statementsBefore } from '../../api/job.js';
import type { JobSpec } from '../../api/job.js';
import type { PlanReport, ReportSection } from '../../api/result.js';
import type { Plan } from '../../api/shard.js';
import { describeWarning } from '../../api/warning-text.js';
import { withoutLiterals } from '../cassandra/request-error.js';
import type { RequestContext } from '../cassandra/retry.js';
import type { SessionPool } from '../cassandra/session-pool.js';
import type { Page } from '../pipeline/page.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { SAMPLE_PAGE_ROWS } from '../pipeline/source.js';
import { describeHosts, withClusters } from '../plan/clusters.js';
import { dependentsOf, readsOf } from '../plan/pipelines.js';
import { freeze, inspect } from '../plan/planner.js';
import type { Inspection } from '../plan/planner.js';
import { reportHistory, warnOfReplay } from './history-report.js';
import { loadTransform } from './stage.js';
import { checkStatements } from './statements.js';

/** Works out what a run of the job would do, and changes nothing. The report holds cell values. */
export async function reportPlan(
  name: string,
  job: JobSpec,
  pool: SessionPool,
  requestContext: RequestContext = {},
  key: HistoryKey = {},
): Promise<{ report: PlanReport; plan: Plan }> {
  const spec = { ...job, planOnly: undefined };
  const { references } = pool;
  const history = await reportHistory({ ...key, name: key.name ?? name, spec }, pool, requestContext);
  if (history.emptyPlan) {
    return {
      report: { summary: 'already done', sections: section('History', history.lines) },
      plan: history.emptyPlan,
    };
  }
  const plugin = await loadTransform(spec, references);
  return withClusters(spec, pool, requestContext, async (clusters) => {
    if (clusters.target) {
      await checkStatements(spec, clusters.target);
    }
    const planning = { spec, run: { jobName: name, run: '' }, clusters, plugin, references };
    const inspection = await inspect(planning, statementsBefore(spec));
    const plan = await freeze(planning, inspection);
    return { report: await describePlan(spec, inspection, plan, history.lines, describeHosts(spec, clusters)), plan };
  });
}

async function describePlan(
  spec: JobSpec,
  { pipelines, statistics, creations, keyspaceCreation }: Inspection,
  plan: Plan,
  history: string[],
  hosts: string[],
): Promise<PlanReport> {
  const sides = [describeSource(spec), describeTarget(spec)].filter((side) => side !== undefined).join(' → ');
  const summary = `${spec.action ?? 'write'}${spec.dryRun ? ' (dry run)' : ''}, ${sides}`;
  const sections = [
    ...section('Create first', keyspaceCreation ? [keyspaceCreation] : []),
    ...section('Before', statementsBefore(spec).map(withoutPasswords)),
    ...section('Create', creations),
  ];
  for (const [index, pipeline] of pipelines.entries()) {
    sections.push(...(await describePipeline(pipeline, statistics[index]!.firstPage)));
  }
  sections.push(
    ...section('Create after the data', compares(spec) ? [] : dependentsOf(pipelines)),
    ...section('After', (compares(spec) ? [] : (spec.after ?? [])).map(withoutPasswords)),
    ...section('History', history),
    ...section('Hosts', hosts),
    ...section('Work', describeWork(pipelines, plan)),
    ...section('Warnings', [...plan.warnings.map(describeWarning), ...warnOfReplay(spec, pipelines)]),
  );
  return { summary, sections };
}

function section(title: string, lines: string[]): ReportSection[] {
  return lines.length === 0 ? [] : [{ title, lines }];
}

function withoutPasswords(cql: string): string {
  return /\bPASSWORD\b/i.test(cql) ? withoutLiterals(cql) : cql;
}

async function describePipeline(pipeline: Pipeline, firstPage: Page | undefined): Promise<ReportSection[]> {
  const { source, transforms, sink } = pipeline;
  const [read, written] = [source.describe?.() ?? {}, sink.describe?.() ?? {}];
  const steps = transforms.transforms.flatMap(({ description }) => description ?? []);
  const page = firstPage && { ...firstPage, rowCount: Math.min(firstPage.rowCount, SAMPLE_PAGE_ROWS) };
  return [
    ...section('Steps', [...(read.steps ?? []), ...steps]),
    ...(written.sections ?? []),
    ...(read.sections ?? []),
    ...section('CQL', [...readsOf(pipeline).map(({ cql }) => cql), ...(written.cql ?? [])]),
    ...section('First rows', page && sink.preview ? sink.preview(await transforms.apply(page)) : []),
  ];
}

function describeWork(pipelines: Pipeline[], { frozen, assignments }: Plan): string[] {
  const hosts = assignments.map(({ host, work, share }) => {
    const splits = pipelines.reduce(
      (total, { source }, index) => total + source.splits(work, frozen.tables[index]!).count,
      0,
    );
    return [
      host ? `executor beside ${host.address}` : 'executor',
      `${(share * 100).toFixed(1)}%`,
      formatCountOf(splits, 'split'),
    ];
  });
  const estimate =
    frozen.estimatedRows > 0
      ? `About ${formatCountOf(frozen.estimatedRows, 'row')}`
      : 'Cassandra has no estimate of the rows yet';
  return [`${estimate}.`, ...formatTable(hosts)];
}
