// Answers the sandbox's DNS queries. With no kube-proxy, every Service is treated as headless: its name leads straight
// to its ready pods.
import { createSocket } from 'node:dgram';
import { isIPv4 } from 'node:net';
import type { V1EndpointSlice } from '@kubernetes/client-node';
import dns from 'dns-packet';
import { within } from '../../../executor/util/pause.js';
import { sandboxClient } from './api.js';
import { controlAddress } from './layout.js';

const SLICES = { apiVersion: 'discovery.k8s.io/v1', kind: 'EndpointSlice' };
const FRESH_MS = 100;
const API_TIMEOUT_MS = 1000;
const NAME_ERROR = 3;

const api = sandboxClient();
let names = new Map<string, string[]>();
let refresh = { at: 0, done: Promise.resolve() };

/** While the API server is down, the last answer stays in use. */
async function addressesOf(name: string): Promise<string[]> {
  if (Date.now() - refresh.at > FRESH_MS) {
    const listing = api.list<V1EndpointSlice>(SLICES).then((slices) => void (names = namesOf(slices)), console.error);
    refresh = { at: Date.now(), done: within(API_TIMEOUT_MS, listing) };
  }
  await refresh.done;
  return names.get(name.toLowerCase()) ?? [];
}

function namesOf(slices: V1EndpointSlice[]): Map<string, string[]> {
  const found = new Map<string, string[]>();
  for (const { metadata, endpoints } of slices) {
    const service = `${metadata?.labels?.['kubernetes.io/service-name']}.${metadata?.namespace}.svc.cluster.local`;
    for (const { addresses, conditions, hostname } of endpoints ?? []) {
      const [address = ''] = addresses;
      if (isIPv4(address) && conditions?.ready !== false) {
        found.set(service, [...(found.get(service) ?? []), address]);
        if (hostname) {
          found.set(`${hostname}.${service}`, [address]);
        }
      }
    }
  }
  return found;
}

async function answer(message: Buffer): Promise<Buffer> {
  const { id, questions = [] } = dns.decode(message);
  const { name, type } = questions[0]!;
  const addresses = await addressesOf(name);
  return dns.encode({
    id,
    type: 'response',
    flags: dns.AUTHORITATIVE_ANSWER | dns.RECURSION_AVAILABLE | (addresses.length === 0 ? NAME_ERROR : 0),
    questions,
    answers: type === 'A' ? addresses.map((data) => ({ type, name, data })) : [],
  });
}

const socket = createSocket('udp4');
socket.on('message', (message, { port, address }) => {
  answer(message).then((reply) => socket.send(reply, port, address, () => {}), console.error);
});
socket.bind(53, controlAddress);
