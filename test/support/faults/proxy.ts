import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import {
  errorReply,
  firstStatementOf,
  framing,
  isOptions,
  parseRequest,
  preparedId,
  streamOf,
  withCql,
  withSupported,
} from './wire.js';
import type { CustomError, ServerError, WireRequest } from './wire.js';

export type Fault =
  /** The server never sees the request, and answers with this error. */
  | ServerError
  | CustomError
  | 'dropRequest'
  | 'dropReply'
  /** The connection ends halfway through the frame. */
  | 'cutRequest'
  | 'cutReply'
  /** The connection stays open and carries nothing more. */
  | 'stall'
  /** The client loses its connection, and the server gets the request with `deliverLate`. */
  | 'late'
  /** The server applies the write, and the client is told that it timed out. */
  | 'appliedTimeout'
  /** The server applies the first statement of a batch, and the client is told Unavailable. */
  | 'partlyUnavailable';

interface Endpoint {
  address: string;
  port: number;
}

interface Link {
  node: Endpoint;
  client: Socket;
  server: Socket;
  stalled: boolean;
  /** How many late requests still need the server's side. */
  held: number;
  open: Set<number>;
  openWrites: Set<number>;
  /** By stream: what to do with a reply instead of passing it on. */
  onReply: Map<number, (reply: Buffer) => void>;
}

const proxies = new Set<FaultProxy>();

afterAll(() => proxies.forEach((proxy) => proxy.close()));

/** Stands between jobs and Cassandra, and does to each request what `decide` says. */
export class FaultProxy {
  /** `address:port`, for each node. */
  readonly hosts: string[] = [];
  /** `coordinator` is the address of the node that the request is for. */
  decide: (request: WireRequest, coordinator: string) => Fault | undefined | void = () => undefined;
  /** Changes the CQL of each query and prepare, to imitate another server's system tables. */
  rewrite: ((cql: string) => string) | undefined;
  /** Added to the server's answer to OPTIONS. */
  supported: Record<string, string> | undefined;
  /** Every read, write and prepare so far. */
  readonly requests: (WireRequest & { fault?: Fault })[] = [];
  /** How many connections were turned away. */
  refusals = 0;
  /** The most writes that have been on their way at once, with no reply yet. */
  mostOpenWrites = 0;
  /** How often a request has been sent while none was awaiting its reply. Each costs a distant job a round trip. */
  roundTrips = 0;
  private readonly listeners: Server[] = [];
  private readonly links = new Set<Link>();
  private readonly prepared = new Map<string, string>();
  private late: { link: Link; frame: Buffer }[] = [];
  /** Requests wait behind a late one, so that its place among them is certain. */
  private turn: Promise<unknown> = Promise.resolve();
  private isAway = false;

  /** A driver reaches its peers at the contact point's port, so before a ring it listens at one port of each node's address. */
  static before(...nodes: Endpoint[]) {
    return FaultProxy.listeningAt(nodes.length > 1 ? nodes.map(({ address }) => address) : ['127.0.0.1'], nodes);
  }

  static async listeningAt(addresses: string[], nodes: Endpoint[]) {
    const proxy = new FaultProxy();
    proxies.add(proxy);
    let port = 0;
    for (const [index, node] of nodes.entries()) {
      const address = addresses[index];
      const listener = createServer((client) => proxy.accept(client, node));
      proxy.listeners.push(listener);
      await once(listener.listen(port, address), 'listening');
      port = (listener.address() as AddressInfo).port;
      proxy.hosts.push(`${address}:${port}`);
    }
    return proxy;
  }

  get host() {
    return this.hosts[0];
  }

  get writes() {
    return this.requests.filter(({ kind }) => kind === 'write');
  }

  get connections() {
    return this.links.size;
  }

  get hasLateRequests() {
    return this.late.length > 0;
  }

  /** Resolves once the server has answered them, or is gone. */
  deliverLate(isDue: (frame: Buffer) => boolean = () => true) {
    const due = this.late.filter(({ frame }) => isDue(frame));
    this.late = this.late.filter((request) => !due.includes(request));
    this.turn = this.turn.then(() => Promise.all(due.map(({ link, frame }) => deliver(link, frame))));
    return this.turn;
  }

  /** While it is away, every connection ends at once. */
  setAway(isAway: boolean) {
    this.isAway = isAway;
    if (isAway) {
      this.links.forEach(({ client }) => client.destroy());
    }
  }

  close() {
    this.listeners.forEach((listener) => listener.close());
    this.links.forEach(({ client, server }) => [client, server].forEach((socket) => socket.destroy()));
    proxies.delete(this);
  }

  private accept(client: Socket, node: Endpoint) {
    if (this.isAway) {
      this.refusals++;
      client.destroy();
      return;
    }
    const server = connect(node.port, node.address);
    const link: Link = {
      node,
      client,
      server,
      stalled: false,
      held: 0,
      open: new Set(),
      openWrites: new Set(),
      onReply: new Map(),
    };
    this.links.add(link);
    [client, server].forEach((socket) => socket.setNoDelay().on('error', () => {}));
    client.on('close', () => link.held === 0 && server.end());
    server.on('close', () => {
      client.end();
      this.links.delete(link);
    });
    client.on(
      'data',
      framing((frame) => this.onRequest(link, this.rewrite ? withCql(frame, this.rewrite) : frame)),
    );
    server.on(
      'data',
      framing((frame) => onReply(link, frame)),
    );
  }

  private onRequest(link: Link, frame: Buffer) {
    if (link.stalled) {
      return;
    }
    this.roundTrips += [...this.links].some(({ open }) => open.size > 0) ? 0 : 1;
    link.open.add(streamOf(frame));
    const request = parseRequest(frame, this.prepared);
    const fault = (request.kind !== 'other' && this.decide(request, link.node.address)) || undefined;
    if (request.kind !== 'other') {
      this.requests.push({ ...request, fault });
    }
    if (request.kind === 'write' && !fault) {
      link.openWrites.add(streamOf(frame));
      const open = [...this.links].reduce((total, { openWrites }) => total + openWrites.size, 0);
      this.mostOpenWrites = Math.max(this.mostOpenWrites, open);
    }
    if (fault) {
      this.inject(fault, link, frame);
    } else if (request.kind === 'prepare') {
      this.forward(link, frame, (reply) => {
        this.prepared.set(preparedId(reply), request.cql);
        link.client.write(reply);
      });
    } else if (this.supported && isOptions(frame)) {
      this.forward(link, frame, (reply) => link.client.write(withSupported(reply, this.supported)));
    } else {
      this.forward(link, frame);
    }
  }

  private inject(fault: Fault, link: Link, frame: Buffer) {
    const answer = (error: ServerError | CustomError) => link.client.write(errorReply(frame, error));
    switch (fault) {
      case 'dropRequest':
        return;
      case 'dropReply':
        return this.forward(link, frame, () => {});
      case 'cutRequest':
        this.turn = this.turn.then(() => link.server.end(firstHalf(frame)));
        return cut(link);
      case 'cutReply':
        return this.forward(link, frame, (reply) => cut(link, firstHalf(reply)));
      case 'stall':
        link.stalled = true;
        return;
      case 'late':
        link.held++;
        this.late.push({ link, frame });
        return cut(link);
      case 'appliedTimeout':
        return this.forward(link, frame, () => answer('writeTimeout'));
      case 'partlyUnavailable':
        return this.forward(link, firstStatementOf(frame), () => answer('unavailable'));
      default:
        return typeof fault === 'object' && fault.isApplied
          ? this.forward(link, frame, () => answer(fault))
          : answer(fault);
    }
  }

  private forward(link: Link, frame: Buffer, instead?: (reply: Buffer) => void) {
    if (instead) {
      link.onReply.set(streamOf(frame), instead);
    }
    this.turn = this.turn.then(() => link.server.write(frame));
  }
}

function onReply(link: Link, reply: Buffer) {
  const instead = link.onReply.get(streamOf(reply));
  link.onReply.delete(streamOf(reply));
  link.open.delete(streamOf(reply));
  link.openWrites.delete(streamOf(reply));
  if (instead) {
    instead(reply);
  } else if (!link.stalled) {
    link.client.write(reply);
  }
}

function cut(link: Link, lastBytes: Buffer = Buffer.alloc(0)) {
  link.stalled = true;
  link.client.end(lastBytes);
}

async function deliver(link: Link, frame: Buffer) {
  if (link.server.destroyed) {
    return;
  }
  await new Promise((resolve) => {
    link.server.once('close', resolve);
    link.onReply.set(streamOf(frame), resolve);
    link.server.write(frame);
  });
  if (--link.held === 0) {
    link.server.end();
  }
}

function firstHalf(frame: Buffer) {
  return frame.subarray(0, Math.ceil(frame.length / 2));
}
