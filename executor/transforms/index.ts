import { printsRows } from '../../api/job.js';
import type { Target } from '../../api/job.js';
import { namedFields } from '../pipeline/fields.js';
import type { CompileRequest } from '../pipeline/request.js';
import type { TableOrigin } from '../pipeline/table-origin.js';
import type { TransformChain } from '../pipeline/transform.js';
import type { Engine } from '../sql/engine.js';
import type { ExpressionSpec } from './expressions.js';
import { Lookup } from './lookups/lookup.js';
import { PluginTransform } from './plugins/transform.js';
import { printing } from './printing.js';

export interface TransformRequest extends CompileRequest {
  engine: () => Promise<Engine>;
  origin: TableOrigin | undefined;
}

/** Adds the job's transforms in the order in which they run. The mapping digest depends on that order. */
export async function addTransforms(chain: TransformChain, request: TransformRequest): Promise<void> {
  const { spec, plugin, origin, print } = request;
  for (const index of spec.lookups?.keys() ?? []) {
    await addLookup(chain, request, index);
  }
  if (spec.filter !== undefined) {
    const engine = await request.engine();
    const { compileFilter } = await import('./expressions.js');
    chain.add(await compileFilter({ engine, schema: chain.schema, table: origin }, spec.filter));
  }
  if (plugin) {
    const input = { ...chain.schema, fields: namedFields(chain.schema) };
    chain.add(new PluginTransform(plugin, spec.transform!.plugin, input, { table: origin?.table.name }));
  }
  if (spec.target) {
    await addExpressions(chain, request, expressionsOf(spec.target));
  }
  if (printsRows(spec)) {
    chain.add({ schema: chain.schema, effects: {}, apply: printing(chain.schema, print) });
  }
}

async function addLookup(chain: TransformChain, request: TransformRequest, index: number): Promise<void> {
  const { spec, clusters, origin } = request;
  const path = `spec.lookups[${index}]`;
  const lookup = { keyspace: spec.source.keyspace, consistency: spec.source.consistency, ...spec.lookups![index]! };
  await addExpressions(chain, request, expressionsIn(lookup.key, `${path}.key`));
  chain.add(
    await Lookup.compile({ spec: lookup, path, cluster: clusters.source!, schema: chain.schema, source: origin }),
  );
}

async function addExpressions(
  chain: TransformChain,
  request: TransformRequest,
  specs: ExpressionSpec[],
): Promise<void> {
  if (specs.length === 0) {
    return;
  }
  const input = { engine: await request.engine(), schema: chain.schema, table: request.origin };
  const { compileExpressions } = await import('./expressions.js');
  const transform = await compileExpressions(input, specs);
  // Plain NULLs need no evaluation.
  if (transform.schema.computed!.size > 0) {
    chain.add(transform);
  } else {
    chain.schema = transform.schema;
  }
}

function expressionsIn(columns: { expr?: string }[], path: string): ExpressionSpec[] {
  return columns.flatMap(({ expr }, index) =>
    expr === undefined ? [] : { sql: expr, path: `${path}[${index}].expr` },
  );
}

function expressionsOf(target: Target): ExpressionSpec[] {
  const liveness = (['ttl', 'writetime'] as const).flatMap((name) => {
    const sql = target[name]?.expr;
    return sql === undefined ? [] : { sql, path: `spec.target.${name}.expr` };
  });
  return [...expressionsIn(target.columns ?? [], 'spec.target.columns'), ...liveness];
}
