import type { Host } from 'cassandra-driver';
import type { Slice } from '../cassandra/cells.js';
import { routingKey } from '../cassandra/ring.js';
import type { Destination } from './destination.js';

/** The addresses of a partition's replicas in this datacenter, best first. Equal sets of replicas share one array. */
export type Route = readonly string[];

export class Router {
  private readonly byReplicas = new WeakMap<Host[], Route>();
  private readonly bySet = new Map<string, Route>();
  private readonly trivial: boolean;
  /** For a key whose replicas are not known, or need not be. */
  private readonly fallback: Route;

  /** `nearId` is the host that the executor sits beside. */
  constructor(
    private readonly destination: Destination,
    private readonly nearId?: string,
  ) {
    const { hosts } = destination.options.cluster.session.client;
    this.trivial = hosts.length === 1;
    this.fallback = this.trivial ? hosts.keys() : [];
  }

  routeOf(key: readonly Slice[]): Route {
    const replicas = this.replicasOf(key);
    if (!replicas) {
      return this.fallback;
    }
    let route = this.byReplicas.get(replicas);
    if (!route) {
      const name = replicas
        .map((host) => host.address)
        .sort()
        .join();
      route = this.bySet.get(name) ?? this.newRoute(replicas);
      this.bySet.set(name, route);
      this.byReplicas.set(replicas, route);
    }
    return route;
  }

  /** The route of all partitions between these two in token order, if both lie in one range of the ring. */
  commonRoute(first: readonly Slice[], last: readonly Slice[]): Route | undefined {
    return this.replicasOf(first) === this.replicasOf(last) ? this.routeOf(first) : undefined;
  }

  /** The driver keeps one array for each range of the ring. */
  private replicasOf(key: readonly Slice[]): Host[] | undefined {
    const { table, partitionColumns, options } = this.destination;
    const { metadata } = options.cluster.session.client;
    return this.trivial ? undefined : metadata.getReplicas(table.keyspace, routingKey(key, partitionColumns));
  }

  /** The order is fixed, because list elements are ordered by the clock of whichever host coordinates them. */
  private newRoute(replicas: Host[]): Route {
    const { datacenter } = this.destination.options.cluster.session;
    const local = replicas.filter((host) => host.datacenter === datacenter);
    const turn = this.bySet.size % Math.max(local.length, 1);
    const spread = [...local.slice(turn), ...local.slice(0, turn)];
    const near = spread.filter((host) => String(host.hostId) === this.nearId);
    return [...new Set([...near, ...spread])].map((host) => host.address);
  }
}
