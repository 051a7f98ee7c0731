import type { Cluster } from '../../../cassandra/cluster.js';
import { ignoreRequestError } from '../../../cassandra/request-error.js';
import { readKeyspace } from '../../../cassandra/schema.js';
import type { Keyspace } from '../../../cassandra/schema.js';
import { readIndexes, readOptionNames, readViews } from './definition.js';
import type { IndexRow, ViewRow } from './definition.js';
import type { OptionTarget } from './options.js';

const FEATURE_SETTINGS = {
  views: ['materialized_views_enabled', 'enable_materialized_views'],
  sasi: ['sasi_indexes_enabled', 'enable_sasi_indexes'],
  indexes: ['secondary_indexes_enabled'],
};

type Feature = keyof typeof FEATURE_SETTINGS;

/** What `create.like` needs to know of both keyspaces. It is read once for all the tables of a job. */
export interface KeyspacePair {
  source: Keyspace;
  sourceIndexes: IndexRow[];
  sourceViews: ViewRow[];
  target: Keyspace;
  targetIndexes: IndexRow[];
  optionTarget: OptionTarget;
  /** Why the target cannot have a feature, for those that it is known not to have. */
  disabled: Partial<Record<Feature, string>>;
}

export async function readKeyspacePair(
  from: Cluster,
  sourceName: string,
  to: Cluster,
  target: Keyspace,
): Promise<KeyspacePair> {
  const sourceIndexes = await readIndexes(from, sourceName);
  const indexViews = sourceIndexes.map((index) => from.flavor.viewOfIndex?.(index.index_name));
  const views = await readViews(from, sourceName);
  const { name, limits = {} } = to.flavor;
  return {
    source: await readKeyspace(from.session, sourceName, 'spec.source.keyspace', from.requestContext),
    sourceIndexes,
    sourceViews: views.filter((view) => !indexViews.includes(view.view_name)),
    target,
    targetIndexes: await readIndexes(to, target.name),
    optionTarget: {
      known: limits.tableOptions ? new Set(limits.tableOptions) : await readOptionNames(to),
      isSameProduct: from.flavor === to.flavor,
    },
    disabled: {
      ...(await disabledFeatures(to)),
      ...(limits.lacksViews && { views: `${name} has none` }),
      ...(limits.lacksIndexes && { indexes: `${name} has none` }),
    },
  };
}

async function disabledFeatures({ session, requestContext }: Cluster): Promise<KeyspacePair['disabled']> {
  const names = Object.values(FEATURE_SETTINGS).flatMap((settings) => settings.map((name) => `'${name}'`));
  const cql = `SELECT name, value FROM system_views.settings WHERE name IN (${names.join(', ')})`;
  const rows = await session.query<{ name: string; value: string }>(cql, [], requestContext).catch(ignoreRequestError);
  const entries = Object.entries(FEATURE_SETTINGS).flatMap(([feature, settings]): [string, string][] => {
    const off = settings.find((setting) => rows?.some(({ name, value }) => name === setting && value === 'false'));
    return off ? [[feature, `the target has ${off}: false`]] : [];
  });
  return Object.fromEntries(entries);
}
