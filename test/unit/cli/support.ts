import { once } from 'node:events';
import { createServer } from 'node:http';
import { cassjob, scratchFile } from '../../support/cli.js';

/** Runs a command against an API server that does what the real one cannot be made to. */
export async function cassjobAgainst(handler, ...args: string[]) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cluster = { server: `http://127.0.0.1:${server.address().port}`, 'insecure-skip-tls-verify': true };
  const config = {
    'current-context': 'here',
    clusters: [{ name: 'here', cluster }],
    contexts: [{ name: 'here', context: { cluster: 'here' } }],
  };
  const kubeconfig = scratchFile('kubeconfig', JSON.stringify(config));
  return cassjob(...args, '--kubeconfig', kubeconfig).finally(() => server.close());
}
