import type { Client, Host, QueryOptions } from 'cassandra-driver';
import type { Connection } from '../../api/job.js';
import { JobError } from '../util/errors.js';
import { sendInParts } from './batch-parts.js';
import {
  abandonConnection,
  allocateFrame,
  borrowConnection,
  bytesReceived,
  exchange,
  isWritable,
  prepareOn,
  readSupported,
} from './driver.js';
import type { DriverConnection, Supported } from './driver.js';
import type { Dialer } from './driver-dialer.js';
import type { ServiceLimits } from './service-limits.js';
import { buildFrame, PROTOCOL_VERSION } from './frames.js';
import type { Prepared, Request } from './frames.js';
import { Guardrails, violatedGuardrail } from './guardrails.js';
import type { HostGuard, HostIdentity } from './host-guard.js';
import type { CellPage } from './raw-page.js';
import { isClientTimeout, RequestError, toRequestError } from './request-error.js';
import { withRetries } from './retry.js';
import type { RequestContext } from './retry.js';
import { ServerWarnings } from './server-warnings.js';

export interface SendOptions {
  /** The addresses to try first. Any other host of the datacenter serves when none of them is connected. */
  hosts?: readonly string[];
  /** Given for writes. It is asked at the last moment, and false holds the request back. */
  mayWrite?: () => boolean;
  /** Runs when the server has evicted a prepared statement, as it does when its table is dropped or altered. */
  onForgotten?: () => Promise<void>;
}

interface Link {
  host: Host;
  connection: DriverConnection;
}

/** An open connection, with the host that it has proved to be. */
export interface ValidatedLink extends HostIdentity {
  endpoint: string;
  connection: DriverConnection;
}

/** Requests to one datacenter of one cluster. */
export class Session {
  readonly guardrails: Guardrails;
  readonly warnings = new ServerWarnings();
  /** The flavor sets these two, once the server has been identified. */
  limits: ServiceLimits = {};
  awaitSchemaChange: ((cql: string, requestContext: RequestContext) => Promise<void>) | undefined;
  private nextIndex = 0;

  constructor(
    readonly client: Client,
    readonly datacenter: string,
    readonly retries: number,
    readonly guard: HostGuard,
    readonly dialer: Dialer,
    /** As the manifest gives it. */
    readonly spec: Connection,
  ) {
    this.guardrails = new Guardrails(client);
  }

  get localHosts(): Host[] {
    return this.client.hosts.values().filter((host) => host.datacenter === this.datacenter);
  }

  get connectedHosts(): Host[] {
    return this.localHosts.filter((host) => host.isUp() && this.dialer.isDialled(host));
  }

  supported(requestContext: RequestContext): Promise<Supported> {
    return withRetries(this.retries, requestContext, () =>
      readSupported(this.borrow([]).connection, PROTOCOL_VERSION).catch((error: unknown) =>
        Promise.reject(toRequestError(error)),
      ),
    );
  }

  /** One for each host of the datacenter that is connected. */
  links(): ValidatedLink[] {
    return this.localHosts.flatMap((host) => {
      const connection = borrowConnection(this.client, host);
      const identity = connection && this.guard.identityOf(connection);
      return identity ? { ...identity, endpoint: host.address, connection } : [];
    });
  }

  /** Runs an idempotent statement through the driver, which decodes its rows. Not for users' cells. */
  async query<Row>(
    cql: string,
    parameters: unknown[],
    requestContext: RequestContext,
    options?: QueryOptions,
  ): Promise<Row[]> {
    await this.guardrails.read();
    const attempt = async (): Promise<Row[]> => {
      try {
        const rows: Row[] = [];
        for await (const row of await this.client.execute(cql, parameters, options)) {
          rows.push(row as Row);
        }
        return rows;
      } catch (error) {
        throw toRequestError(error);
      }
    };
    return withRetries(this.retries, requestContext, () => this.withinGuardrails(attempt));
  }

  /** Has the server check a statement. It throws an 'invalid' RequestError when it does not accept it. */
  async prepare(prepared: Prepared, requestContext: RequestContext): Promise<void> {
    await withRetries(this.retries, requestContext, () => this.prepareOn(this.borrow([]), prepared));
  }

  /** Sends a request once. The caller decides whether to retry. */
  send(request: Request, options: SendOptions): Promise<CellPage> {
    const maxStatements = this.limits.maxBatchStatements ?? Infinity;
    if (request.statements.length > maxStatements) {
      return sendInParts(request, maxStatements, (part) => this.sendPrepared(part, options));
    }
    if (options.mayWrite) {
      return this.sendPrepared(request, options);
    }
    return this.withinGuardrails(() => {
      const pageRows = request.pageRows && Math.min(request.pageRows, this.guardrails.maxPageRows);
      // A service without ALL applies each write at LOCAL_QUORUM, so that level shows every write.
      const isOffered = this.limits.readLevels?.includes(request.consistency) ?? true;
      const consistency = isOffered ? request.consistency : 'LOCAL_QUORUM';
      const isAsGiven = pageRows === request.pageRows && isOffered;
      return this.sendPrepared(isAsGiven ? request : { ...request, pageRows, consistency }, options);
    });
  }

  /** Repeats a read that was refused for its page size, at the size that the refusal names. */
  private async withinGuardrails<Result>(read: () => Promise<Result>): Promise<Result> {
    const { maxPageRows } = this.guardrails;
    try {
      return await read();
    } catch (error) {
      if (error instanceof RequestError) {
        this.guardrails.learnFrom(error);
      }
      if (violatedGuardrail(error) === 'page_size' && this.guardrails.maxPageRows < maxPageRows) {
        return this.withinGuardrails(read);
      }
      throw error;
    }
  }

  private async sendPrepared(request: Request, options: SendOptions): Promise<CellPage> {
    const link = this.borrow(options.hosts ?? []);
    if (request.statements.some(({ prepared }) => !prepared.id)) {
      await this.prepareAll(link, request);
    }
    try {
      return await this.sendOn(link, request, options);
    } catch (error) {
      if (!(error instanceof RequestError) || error.kind !== 'unprepared') {
        throw error;
      }
    }
    // The check comes last, so that it also catches a table that was recreated in between.
    await this.prepareAll(link, request);
    await options.onForgotten?.();
    return this.sendOn(link, request, options);
  }

  private async sendOn({ host, connection }: Link, request: Request, options: SendOptions): Promise<CellPage> {
    const bytesRead = bytesReceived(connection);
    const result = await exchange(connection, (streamId) => {
      if (options.mayWrite?.() === false || !isWritable(connection)) {
        throw new Error('The request was held back');
      }
      return buildFrame(request, streamId, allocateFrame);
    });
    if ('page' in result) {
      if (result.reply.warnings) {
        this.warnings.note(result.reply.warnings, request.statements[0]!.prepared.cql);
      }
      return result.page;
    }
    // A slow read on a connection that still carries replies must not fail the other requests on it.
    if (isClientTimeout(result.error) && (options.mayWrite || bytesReceived(connection) === bytesRead)) {
      abandonConnection(host, connection);
    }
    throw toRequestError(result.error, result.written, result.reply.errorBody);
  }

  private async prepareAll(link: Link, { statements }: Request): Promise<void> {
    for (const prepared of new Set(statements.map((statement) => statement.prepared))) {
      try {
        await this.prepareOn(link, prepared);
      } catch (error) {
        const { kind, message } = error as RequestError;
        throw kind === 'invalid'
          ? new JobError('SchemaChanged', `Cassandra no longer accepts the job's CQL: ${message}`)
          : error;
      }
    }
  }

  private async prepareOn({ host, connection }: Link, prepared: Prepared): Promise<void> {
    try {
      prepared.id = await prepareOn(connection, prepared.cql);
    } catch (error) {
      if (isClientTimeout(error)) {
        abandonConnection(host, connection);
      }
      // However preparing failed, the request itself has not been sent.
      const failure = toRequestError(error);
      throw failure.isTransient ? new RequestError('unprepared', failure.message) : failure;
    }
  }

  private borrow(preferred: readonly string[]): Link {
    for (const address of preferred) {
      const host = this.client.hosts.get(address) as Host | undefined;
      const connection = host?.datacenter === this.datacenter && borrowConnection(this.client, host);
      if (connection) {
        return { host, connection };
      }
    }
    const hosts = this.localHosts;
    for (let left = hosts.length; left > 0; left--) {
      const host = hosts[this.nextIndex++ % hosts.length]!;
      const connection = borrowConnection(this.client, host);
      if (connection) {
        return { host, connection };
      }
    }
    throw new RequestError('unsent', `No Cassandra host of datacenter ${this.datacenter} is connected`);
  }
}
