import { cassjobAgainst } from './support.js';

const metadata = { name: 'job', namespace: 'default', uid: 'job', generation: 1 };
const running = { observedGeneration: 1, phase: 'Running' };
const done = {
  ...running,
  phase: 'Succeeded',
  conditions: ['Ready', 'Complete'].map((type) => ({ type, status: 'True', reason: 'Succeeded' })),
};

test('status --watch outlasts an error of the API server', async () => {
  const statuses = [running, undefined, done];
  function handle({ url }, response) {
    if (!url.endsWith('/job')) {
      return response.end(JSON.stringify({ metadata: {}, items: [] }));
    }
    const status = statuses.shift();
    response.writeHead(status ? 200 : 503).end(JSON.stringify({ metadata, spec: {}, status }));
  }
  const { code, stdout } = await cassjobAgainst(handle, 'status', 'job', '--watch');
  expect(stdout).toContain('Succeeded');
  expect({ code, statuses }).toEqual({ code: 0, statuses: [] });
});
