import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ensureS3Server } from '../sandbox/file-tools.js';

export const BUCKET = 'files';
/** Keeps the SDK from looking for credentials on the network or in the user's own files. */
export const S3_ENVIRONMENT = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
};
export const S3_SECRET = {
  apiVersion: 'v1',
  kind: 'Secret',
  metadata: { name: 's3' },
  stringData: { AWS_ACCESS_KEY_ID: 'from-the-secret', AWS_SECRET_ACCESS_KEY: 'never-to-be-shown' },
};

/** Returns true if it has dealt with the request itself. `pass` sends it on, and hands over the server's reply. */
type Interceptor = (
  request: IncomingMessage,
  response: ServerResponse,
  pass: (onReply: (reply: IncomingMessage) => void) => void,
) => boolean;

/** An S3 server with one bucket. Jobs reach it at `endpoint`, through a relay that records requests and can break them. */
export function useS3(relayAddress = () => '127.0.0.1') {
  const fixture = {
    endpoint: undefined as string,
    requests: [] as { method: string; url: string; authorization: string }[],
    intercept: undefined as Interceptor,
    put: (key: string, body: string | Buffer) => direct(`/${key}`, { method: 'PUT', body }),
    get: async (key: string) => Buffer.from(await (await direct(`/${key}`)).arrayBuffer()),
    keys: async (prefix: string) => keysIn(await direct(`?list-type=2&prefix=${prefix}`)),
    uploads: async (prefix: string) => keysIn(await direct(`?uploads&prefix=${prefix}`)),
  };
  let server: ReturnType<typeof spawn>;
  let origin: string;
  const direct = (path: string, options?: object) => fetch(`${origin}/${BUCKET}${path}`, options);
  const relay = createServer((request, response) => {
    const { method, url, headers } = request;
    fixture.requests.push({ method, url, authorization: headers.authorization });
    const pass = (onReply) =>
      request.pipe(forward(origin + url, { method, headers }, onReply).on('error', () => response.destroy()));
    if (!fixture.intercept?.(request, response, pass)) {
      pass((reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers)));
    }
  });

  beforeAll(async () => {
    const address = relayAddress();
    server = spawn(await ensureS3Server(), [BUCKET], { stdio: ['pipe', 'pipe', 'inherit'] });
    origin = String((await once(server.stdout, 'data'))[0]).trim();
    await once(relay.listen(0, address), 'listening');
    fixture.endpoint = `http://${address}:${(relay.address() as AddressInfo).port}`;
  }, 600_000);
  beforeEach(() => void Object.assign(fixture, { requests: [], intercept: undefined }));
  afterAll(() => {
    relay.close().closeAllConnections();
    server?.stdin.end();
  });
  return fixture;
}

async function keysIn(response: Response) {
  return [...(await response.text()).matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => key);
}
