import { createServer } from 'node:http';
import type { Server, ServerResponse } from 'node:http';
import type { Registry } from 'prom-client';

/** Serves the probes and the metrics. */
export function serveEndpoints(port: number, registry: Registry, isReady: () => boolean): Server {
  return createServer((request, response) => {
    switch (request.url?.split('?')[0]) {
      case '/healthz':
        return reply(response, 200, 'ok');
      case '/readyz':
        return isReady() ? reply(response, 200, 'ok') : reply(response, 503, 'The Lease has not been read yet.');
      case '/metrics':
        return void registry.metrics().then(
          (text) => reply(response, 200, text, registry.contentType),
          (error: unknown) => reply(response, 500, String(error)),
        );
      default:
        return reply(response, 404, 'Try /metrics, /healthz or /readyz.');
    }
  }).listen(port);
}

function reply(response: ServerResponse, code: number, body: string, type = 'text/plain'): void {
  response.writeHead(code, { 'content-type': type }).end(body);
}
