import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { stringify } from 'yaml';
import { scratchPath } from '../support/cli.js';
import { useMockClusters } from './support/mock-clusters.js';

const mocks = useMockClusters();

const COMMANDS = {
  kubectl: ['reference-kubectl', 'patch', 'cassandrajob/purge', '--type=merge', '--patch={"spec":{"suspend":null}}'],
  cassjob: [process.execPath, resolve('dist/cassjob.js'), 'resume', 'purge'],
};

/** A kubeconfig whose one context, cluster and user all have this name. */
function config(name: string, { server = name, cluster = {}, user = { token: name } as object, context = {} } = {}) {
  return {
    'current-context': name,
    clusters: [{ name, cluster: { server: mocks.urls[server], 'certificate-authority': 'ca.crt', ...cluster } }],
    users: [{ name, user }],
    contexts: [{ name, context: { cluster: name, user: name, ...context } }],
  };
}

const staging = (changes?: object) => ({ 'kube/a': config('staging', changes) });
const both = () => ({ ...staging(), 'kube/b': config('prod') });
const pem = (name: string) => mocks.certificates.read(name);
const EXEC = 'client.authentication.k8s.io';

/** A user whose credential plugin lies beside the kubeconfig, runs `script`, and gives `status`. */
function withPlugin(script: string, exec = {}, { status = '{"token":"$token"}', user = {} } = {}) {
  const answer = `{"apiVersion":"${EXEC}/v1","kind":"ExecCredential","status":${status}}`;
  return {
    ...staging({
      user: { ...user, exec: { apiVersion: `${EXEC}/v1`, command: './bin/login', interactiveMode: 'Never', ...exec } },
    }),
    'kube/bin/login': `#!/bin/sh\n${script}\ncat <<END\n${answer}\nEND\n`,
  };
}

interface Case {
  files: () => Record<string, object | string>;
  /** Default: kube/a:kube/b */
  list?: string;
  args?: string[];
  refusals?: typeof mocks.refusals;
  /** Typed on a terminal. */
  input?: string;
  shows?: string;
  /** How the patch differs from staging's user's on staging, or null if the command must fail without one. */
  patch: object | null;
}

const prod = { server: 'prod', authorization: 'Bearer prod' };
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const PROMPT = 'echo Code, please >&2; read token';

const CASES: Record<string, Case> = {
  "the first file's current context": { files: both, patch: {} },
  'the same files in the other order': { files: both, list: 'kube/b:kube/a', patch: prod },
  'a first file with no current context': {
    files: () => ({ ...both(), 'kube/a': { ...config('staging'), 'current-context': '' } }),
    patch: prod,
  },
  'missing, empty and repeated files in the list': {
    files: () => ({ ...both(), empty: '', bare: 'clusters: null\nusers: null\n' }),
    list: 'missing::empty:bare:kube/a:kube/a:kube/b',
    patch: {},
  },
  'one name in two files': {
    files: () => ({
      ...staging(),
      'kube/b': config('staging', { server: 'prod', user: { token: 'b', as: 'b' }, context: { namespace: 'b' } }),
    }),
    patch: {},
  },
  'one name twice in a file': {
    files: () => ({
      'kube/a': {
        ...config('staging'),
        clusters: [...config('staging').clusters, ...config('staging', { server: 'prod' }).clusters],
      },
    }),
    patch: null,
  },
  'a context whose cluster and user are in a file elsewhere': {
    files: () => ({
      ...both(),
      first: {
        'current-context': 'c',
        contexts: [{ name: 'c', context: { cluster: 'prod', user: 'staging', namespace: 'shop' } }],
      },
    }),
    list: 'first:kube/a:kube/b',
    patch: { server: 'prod', namespace: 'shop' },
  },
  'a current context that does not exist': {
    files: () => ({ ...both(), first: { 'current-context': 'gone' } }),
    list: 'first:kube/b',
    patch: null,
  },
  'a damaged file in the list': { files: () => ({ ...both(), 'kube/a': 'users: [{token: secret' }), patch: null },
  'the file in the home folder': {
    files: () => ({ '.kube/config': config('prod', { cluster: { 'certificate-authority': '../kube/ca.crt' } }) }),
    list: '',
    patch: prod,
  },
  '--kubeconfig, alone': { files: both, args: ['--kubeconfig=kube/b'], patch: prod },
  '--kubeconfig that is missing': { files: both, args: ['--kubeconfig=missing'], patch: null },
  '--context and -n': { files: both, args: ['--context', 'prod', '-n=shop'], patch: { ...prod, namespace: 'shop' } },
  '--cluster and --user': { files: both, args: ['--cluster=prod', '--user=prod'], patch: prod },
  'empty flags': {
    files: () => staging({ context: { namespace: 'shop' } }),
    args: ['--context=', '--namespace=', '--kubeconfig='],
    patch: { namespace: 'shop' },
  },
  'a server with a path': {
    files: () => staging({ cluster: { server: `${mocks.urls.staging}/k8s/one/` } }),
    patch: { server: 'staging/k8s/one' },
  },
  'plain HTTP, which gets no token': {
    files: () => staging({ server: 'plain' }),
    patch: { server: 'plain', authorization: undefined },
  },
  'another authority': { files: () => ({ ...staging(), 'kube/ca.crt': pem('stranger.crt').toString() }), patch: null },
  'a tls-server-name that the certificate lacks': {
    files: () => staging({ cluster: { 'tls-server-name': 'other' } }),
    patch: null,
  },
  'insecure-skip-tls-verify': {
    files: () => staging({ cluster: { 'certificate-authority': undefined, 'insecure-skip-tls-verify': true } }),
    patch: {},
  },
  'an HTTP proxy with a login': {
    files: () =>
      staging({
        cluster: { 'proxy-url': mocks.urls.httpProxy.replace('//', '//me:p%40ss@'), 'tls-server-name': 'kubernetes' },
      }),
    patch: { proxy: 'http me:p@ss' },
  },
  'an HTTP proxy for plain HTTP': {
    files: () => staging({ server: 'plain', cluster: { 'proxy-url': mocks.urls.httpProxy } }),
    patch: { server: 'plain', authorization: undefined, proxy: 'http request' },
  },
  'a SOCKS proxy': {
    files: () => staging({ cluster: { 'proxy-url': mocks.urls.socksProxy } }),
    patch: { proxy: 'socks' },
  },
  'a proxy of an unknown kind': {
    files: () => staging({ cluster: { 'proxy-url': 'ftp://me:secret@127.0.0.1:1' } }),
    patch: null,
  },
  'tokenFile, which goes before token': {
    files: () => ({ ...staging({ user: { token: 'old', tokenFile: 'token' } }), 'kube/token': 'new\n' }),
    patch: bearer('new'),
  },
  'tokenFile that is missing': { files: () => staging({ user: { tokenFile: 'token' } }), patch: null },
  'a client certificate': {
    files: () => ({
      ...staging({ user: { 'client-certificate': 'me.crt', 'client-key-data': pem('client.key').toString('base64') } }),
      'kube/me.crt': pem('client.crt').toString(),
    }),
    patch: { authorization: undefined, certificate: 'client' },
  },
  'a password': {
    files: () => staging({ user: { username: 'me', password: 'word' } }),
    patch: { authorization: `Basic ${btoa('me:word')}` },
  },
  impersonation: {
    files: () =>
      staging({
        user: {
          token: 'staging',
          as: 'ann',
          'as-uid': '7',
          'as-groups': ['a', 'b'],
          'as-user-extra': { 'x/y': ['z'] },
        },
      }),
    args: ['--as=bob'],
    patch: {
      'impersonate-user': 'bob',
      'impersonate-uid': '7',
      'impersonate-group': 'a, b',
      'impersonate-extra-x%2fy': 'z',
    },
  },
  'a plugin with a relative path, arguments, variables and the cluster': {
    files: () =>
      withPlugin(`token=$1-$WHO-$(echo "$KUBERNETES_EXEC_INFO" | grep -c '"server":"${mocks.urls.staging}"')`, {
        args: ['first'],
        env: [{ name: 'WHO', value: 'me' }],
        provideClusterInfo: true,
      }),
    patch: bearer('first-me-1'),
  },
  'a plugin that gives a certificate': {
    files: () =>
      withPlugin(
        '',
        {},
        {
          status: JSON.stringify({
            clientCertificateData: pem('client.crt').toString(),
            clientKeyData: pem('client.key').toString(),
          }),
        },
      ),
    patch: { authorization: undefined, certificate: 'client' },
  },
  'a plugin that prompts': {
    files: () => withPlugin(PROMPT, { interactiveMode: 'IfAvailable' }),
    input: '1234\n',
    shows: 'Code, please',
    patch: bearer('1234'),
  },
  'a plugin that must prompt, with no terminal': {
    files: () => withPlugin('token=t', { interactiveMode: 'Always' }),
    patch: null,
  },
  'a plugin that fails': {
    files: () => withPlugin('echo Log in first >&2; exit 1'),
    shows: 'Log in first',
    patch: null,
  },
  'a plugin that is not installed': {
    files: () => withPlugin('', { command: 'no-such-login', installHint: 'Ask for it' }),
    shows: 'Ask for it',
    patch: null,
  },
  'a plugin beside a token': {
    files: () => withPlugin('exit 1', {}, { user: { token: 'own' } }),
    patch: bearer('own'),
  },
  'a plugin that kuberc forbids': {
    files: () => ({
      ...withPlugin('token=t'),
      '.kube/kuberc': {
        apiVersion: 'kubectl.config.k8s.io/v1beta1',
        kind: 'Preference',
        credentialPluginPolicy: 'DenyAll',
      },
    }),
    patch: null,
  },
  '429 and 503 with Retry-After': {
    files: staging,
    refusals: [
      [429, '1'],
      [503, '0'],
    ],
    patch: {},
  },
  '429 without Retry-After': { files: staging, refusals: [[429]], patch: null },
  '429 for too long': { files: staging, refusals: Array(11).fill([429, '0']), patch: null },
};

async function run(command: string[], { files, list = 'kube/a:kube/b', args = [], refusals = [], input }: Case) {
  const home = scratchPath('home');
  for (const [name, content] of Object.entries({ 'kube/ca.crt': pem('ca.crt').toString(), ...files() })) {
    mkdirSync(dirname(join(home, name)), { recursive: true });
    writeFileSync(join(home, name), typeof content === 'string' ? content : stringify(content), { mode: 0o700 });
  }
  Object.assign(mocks, { patches: [], refusals: [...refusals] });
  const words = [...command, ...args];
  const [program, ...rest] = input
    ? ['script', '-qec', words.map((word) => `'${word}'`).join(' '), '/dev/null']
    : words;
  const child = spawn(program, rest, { cwd: home, env: { PATH: process.env.PATH, HOME: home, KUBECONFIG: list } });
  child.stdin.on('error', () => {}).write(input ?? '');
  const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return { succeeded: code === 0, patches: mocks.patches, output: stdout + stderr };
}

describe.each(Object.entries(COMMANDS))('%s', (_, command) => {
  it.each(Object.entries(CASES))('%s', async (_, given) => {
    const { patch, shows = '' } = given;
    expect(await run(command, given)).toEqual({
      succeeded: patch !== null,
      patches: patch ? [{ server: 'staging', namespace: 'default', ...bearer('staging'), ...patch }] : [],
      output: expect.stringContaining(shows),
    });
  });
});

it('names the context of a change, and no credential in an error', async () => {
  const outputOf = async (name: string) => (await run(COMMANDS.cassjob, CASES[name])).output;
  expect(await outputOf('--context and -n')).toContain('(context prod, namespace shop)');
  expect(await outputOf('a damaged file in the list')).toMatch(
    /^The kubeconfig cannot be read: kube\/a:1: this is not valid YAML.$/m,
  );
  expect(await outputOf('a proxy of an unknown kind')).not.toContain('secret');
});
