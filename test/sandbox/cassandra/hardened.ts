import driver, { type ClientOptions } from 'cassandra-driver';
import { plainClient } from './client.js';
import type { CassandraOptions } from './configuration.js';

/** Guardrails bind every role but a superuser. The tombstone thresholds bind all. */
export const hardenedSettings = {
  dynamic_data_masking_enabled: true,
  tombstone_warn_threshold: 100,
  tombstone_failure_threshold: 500,
  allow_filtering_enabled: false,
  group_by_enabled: false,
  read_before_write_list_operations_enabled: false,
  non_partition_restricted_index_query_enabled: false,
  intersect_filtering_query_enabled: false,
  read_consistency_levels_warned: ['QUORUM'],
  read_consistency_levels_disallowed: ['ALL', 'EACH_QUORUM'],
  write_consistency_levels_warned: ['QUORUM'],
  write_consistency_levels_disallowed: ['ANY', 'ONE', 'LOCAL_ONE', 'ALL'],
  page_size_warn_threshold: 1000,
  page_size_fail_threshold: 2000,
  partition_keys_in_select_warn_threshold: 10,
  partition_keys_in_select_fail_threshold: 20,
  in_select_cartesian_product_warn_threshold: 10,
  in_select_cartesian_product_fail_threshold: 25,
  items_per_collection_warn_threshold: 500,
  items_per_collection_fail_threshold: 1000,
  collection_size_warn_threshold: '512KiB',
  collection_size_fail_threshold: '1MiB',
  column_value_size_warn_threshold: '5MiB',
  column_value_size_fail_threshold: '10MiB',
  maximum_timestamp_warn_threshold: '1d',
  maximum_timestamp_fail_threshold: '3650d',
  minimum_timestamp_warn_threshold: '3650d',
  read_thresholds_enabled: true,
  coordinator_read_size_warn_threshold: '16MiB',
  coordinator_read_size_fail_threshold: '32MiB',
  local_read_size_warn_threshold: '16MiB',
  local_read_size_fail_threshold: '32MiB',
  drop_truncate_table_enabled: false,
  drop_keyspace_enabled: false,
  // Tests grant and revoke, so this is shorter than a job's start. With no cache, a batch reads them for each statement.
  permissions_validity: '50ms',
};

export const hardenedOptions: CassandraOptions = {
  version: '5.0',
  auth: true,
  settings: hardenedSettings,
  javaOptions: ['-Dcassandra.auth_bcrypt_gensalt_log2_rounds=4'],
};

/** The role that jobs log in as. It has only the grants that docs/security.md lists. */
export const jobRole = { username: 'jobs', password: 'restricted' };

function loginAs({ username, password }: typeof jobRole): ClientOptions {
  return { authProvider: new driver.auth.PlainTextAuthProvider(username, password) };
}

export const asSuperuser = loginAs({ username: 'cassandra', password: 'cassandra' });

/** For a job's `spec.connection`, with the Secret that it names. */
export const jobLogin = {
  connection: { auth: { secretName: 'job-login' } },
  documents: [{ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'job-login' }, stringData: jobRole }],
};

export function grantsOn(keyspace: string): string[] {
  return ['SELECT', 'MODIFY', 'CREATE'].map((right) => `GRANT ${right} ON KEYSPACE ${keyspace} TO ${jobRole.username}`);
}

export async function createJobRole(host: string): Promise<void> {
  const client = plainClient(host, asSuperuser);
  try {
    const { username, password } = jobRole;
    await client.execute(`CREATE ROLE IF NOT EXISTS ${username} WITH LOGIN = true AND PASSWORD = '${password}'`);
    await client.execute(`GRANT SELECT ON system_views.settings TO ${username}`);
  } finally {
    await client.shutdown();
  }
}
