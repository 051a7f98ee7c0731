import driver from 'cassandra-driver';
import type { auth } from 'cassandra-driver';
import type { Connection, Plugin } from '../../api/job.js';
import { InvalidJobError } from '../errors.js';
import { describePluginError, loadModule } from '../plugins/module.js';
import type { AuthPlugin } from '../plugins/types.js';
import { requireReference } from '../references.js';
import type { References } from '../references.js';

export async function authProvider(
  { auth }: Connection,
  path: string,
  references: References,
): Promise<auth.AuthProvider | undefined> {
  if (auth?.plugin) {
    return pluginProvider(auth.plugin, `${path}.auth.plugin`, references);
  }
  const name = auth?.secretName;
  if (!name) {
    return undefined;
  }
  const read = async (field: 'usernameKey' | 'passwordKey', fallback: string): Promise<string> =>
    String(
      await requireReference(
        references,
        { kind: 'Secret', name, key: auth[field] ?? fallback },
        `${path}.auth.${field}`,
      ),
    );
  const username = auth.username ?? (await read('usernameKey', 'username'));
  return new driver.auth.PlainTextAuthProvider(username, await read('passwordKey', 'password'));
}

async function pluginProvider(plugin: Plugin, path: string, references: References): Promise<auth.AuthProvider> {
  const module = await loadModule(plugin, path, references);
  let provider: Partial<auth.AuthProvider> | undefined;
  try {
    provider = await (module.exports.default as AuthPlugin)(plugin.options ?? {}, driver.auth);
  } catch (error) {
    throw new InvalidJobError(path, `its default export ${describePluginError(error)}.`);
  }
  if (typeof provider?.newAuthenticator !== 'function') {
    throw new InvalidJobError(
      path,
      'its default export must return an AuthProvider: an object with newAuthenticator(endpoint, name).',
    );
  }
  return provider as auth.AuthProvider;
}
