import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { checkoutDirectory } from '../paths.js';
import { commandLineOf, run } from '../processes.js';
import { waitFor } from '../wait.js';
import { ensureDaemon, killDaemon, pidOf, requirePid } from './daemons.js';
import { apiServiceAddress, controlAddress, kubeconfigPath, nodes, serviceRange, stateDirectory } from './layout.js';
import { controlEnvironment, execInSandbox, inControl, runInSandbox } from './namespaces.js';

const singleInstance = ['--kubeconfig=kubeconfig', '--leader-elect=false', '--secure-port=0'];

const argumentsOf = {
  etcd: ['--data-dir=etcd', '--unsafe-no-fsync', '--log-level=warn'],
  'kube-apiserver': [
    '--etcd-servers=http://127.0.0.1:2379',
    `--advertise-address=${controlAddress}`,
    '--secure-port=443',
    '--tls-cert-file=server.crt',
    '--tls-private-key-file=server.key',
    '--token-auth-file=tokens.csv',
    '--authorization-mode=RBAC',
    '--enable-admission-plugins=OwnerReferencesPermissionEnforcement',
    '--service-account-issuer=https://kubernetes.default.svc',
    '--service-account-key-file=accounts.key',
    '--service-account-signing-key-file=accounts.key',
    `--service-cluster-ip-range=${serviceRange}`,
    '--kubelet-preferred-address-types=InternalIP',
  ],
  'kube-controller-manager': [
    ...singleInstance,
    '--root-ca-file=server.crt',
    '--service-account-private-key-file=accounts.key',
    '--flex-volume-plugin-dir=volume-plugins',
  ],
  'kube-scheduler': singleInstance,
};

/** The tests use mutating admission policies, which Kubernetes 1.34 and 1.35 have only on request. */
const betaPolicies = [
  '--feature-gates=MutatingAdmissionPolicy=true',
  '--runtime-config=admissionregistration.k8s.io/v1beta1=true',
];

/** Starts whatever part of the control plane is not running. */
export async function ensureControlPlane(): Promise<void> {
  if (pidOf('control') === undefined) {
    await createCredentials();
    await createControlNamespaces();
  }
  ensureComponent('etcd');
  await startApiServer();
  ensureComponent('kube-controller-manager');
  ensureComponent('kube-scheduler');
  const dnsServer = [process.execPath, '--import=tsx', 'test/sandbox/cluster/dns-server.ts'];
  ensureDaemon('cluster-dns', inControl(dnsServer, checkoutDirectory), controlEnvironment());
}

function ensureComponent(name: keyof typeof argumentsOf, more: string[] = []): void {
  ensureDaemon(name, inControl([name, ...argumentsOf[name], ...more], stateDirectory), controlEnvironment());
}

async function startApiServer(): Promise<void> {
  const version = await runInSandbox(['kube-apiserver', '--version']);
  ensureComponent('kube-apiserver', /v1\.3[45]\./.test(version) ? betaPolicies : []);
  async function isReady(): Promise<boolean> {
    requirePid('kube-apiserver');
    return (await execInSandbox(['kubectl', 'get', '--raw=/readyz'])).code === 0;
  }
  await waitFor('the API server', isReady, { intervalMs: 1000 });
}

function stopApiServer(): Promise<void> {
  return killDaemon('kube-apiserver');
}

export async function restartApiServer(): Promise<void> {
  await stopApiServer();
  await startApiServer();
}

async function createCredentials(): Promise<void> {
  await mkdir(stateDirectory, { recursive: true, mode: 0o700 });
  const names = `IP:${controlAddress},IP:${apiServiceAddress},DNS:kubernetes.default.svc`;
  const subject = ['-subj', '/CN=sandbox', '-addext', `subjectAltName=${names}`, '-days', '365'];
  const files = ['-newkey', 'rsa:2048', '-nodes', '-keyout', 'server.key', '-out', 'server.crt'];
  await run(['openssl', 'req', '-x509', ...subject, ...files], { cwd: stateDirectory });
  await run(['openssl', 'genrsa', '-out', 'accounts.key', '2048'], { cwd: stateDirectory });
  const token = randomBytes(24).toString('hex');
  await writeFile(join(stateDirectory, 'tokens.csv'), `${token},admin,admin,system:masters\n`);
  await writeFile(kubeconfigPath, kubeconfigWith(token), { mode: 0o600 });
}

function kubeconfigWith(token: string): string {
  const authority = readFileSync(join(stateDirectory, 'server.crt'), 'base64');
  const cluster = { server: `https://${controlAddress}`, 'certificate-authority-data': authority };
  return stringify({
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [{ name: 'sandbox', cluster }],
    users: [{ name: 'admin', user: { token } }],
    contexts: [{ name: 'sandbox', context: { cluster: 'sandbox', user: 'admin' } }],
    'current-context': 'sandbox',
  });
}

async function createControlNamespaces(): Promise<void> {
  ensureDaemon('control', ['unshare', '--net', '--mount', '--propagation=slave', 'sleep', 'infinity'], {});
  await waitFor('the control namespaces', () => commandLineOf(requirePid('control')).startsWith('sleep'));
  const network = [
    'link set lo up',
    // With no kube-proxy, this is what leads the `kubernetes` Service's address to the API server.
    `address add ${apiServiceAddress}/32 dev lo`,
    'link add cluster address 02:00:00:00:00:01 type bridge',
    `address add ${controlAddress}/24 dev cluster`,
    'link set cluster up',
    ...nodes.map((node) => `route add ${node.podRange} via ${node.address}`),
  ];
  await runInSandbox(['ip', '-batch', '-'], { input: network.join('\n') });
  await runInSandbox(['tee', '/proc/sys/net/ipv4/ip_forward'], { input: '1' });
  await useClusterNames();
}

async function useClusterNames(): Promise<void> {
  const resolver = join(stateDirectory, 'resolv.conf');
  const search = 'default.svc.cluster.local svc.cluster.local cluster.local';
  await writeFile(resolver, `nameserver ${controlAddress}\nsearch ${search}\noptions ndots:5\n`);
  if (existsSync('/etc/resolv.conf')) {
    await runInSandbox(['mount', '--no-mtab', '--bind', resolver, '/etc/resolv.conf']);
  }
}
