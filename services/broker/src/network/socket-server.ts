import { createServer, type Server, type Socket } from "node:net";
import { hostname } from "node:os";
import type { ClusterImage } from "@millrace/metadata";
import { type Host, listenFault, type Settings, settingsForListener, usesTls } from "@millrace/runtime";
import { ANONYMOUS, canonicalAddress } from "@millrace/security";
import type { Peer } from "../requests/request-processor.ts";
import { addressLimits } from "./address-limits.ts";
import { Connection, type ConnectionOptions, type ProcessorFactory } from "./connection.ts";
import { ConnectionTable } from "./connection-table.ts";
import { ConnectionThrottle } from "./connection-throttle.ts";
import { type Listener, planListeners } from "./listeners.ts";
import { MemoryPool } from "./memory-pool.ts";
import type { ClientSocket } from "./socket/client-socket.ts";
import { loadSocketCalls, type SocketCalls } from "./socket/socket-handle.ts";
import { NetworkThreads } from "./threads/network-threads.ts";
import { networkThreadCount } from "./threads/thread-counts.ts";
import { TlsAcceptor } from "./tls-acceptor.ts";

/** Requests that fit are handled where they were read. Of a larger one, only this much is ever copied. */
const SCRATCH_BYTES = 128 * 1024;
const ACCEPT_BACKLOG = 4096;
const DRAIN_MS = 2000;
const SEND_BUFFER = "socket.send.buffer.bytes";

/** Binds the listeners of one broker and accepts their connections. */
export class SocketServer {
  /** With the ports that were bound. */
  readonly listeners: Listener[] = [];
  readonly #host: Host;
  readonly #memory: MemoryPool;
  readonly #table: ConnectionTable;
  readonly #throttle: ConnectionThrottle;
  readonly #servers: Server[] = [];
  readonly #tlsAcceptors: TlsAcceptor[] = [];
  readonly #scratch: Buffer | undefined;
  readonly #calls: SocketCalls | undefined;
  readonly #threads: NetworkThreads | undefined;
  #createProcessor: ProcessorFactory | undefined;

  constructor(
    host: Host,
    settings: Settings,
    calls: SocketCalls | undefined,
    limitsByAddress: ReadonlyMap<string, number>,
  ) {
    const limitBytes = settings["queued.max.request.bytes"];
    this.#host = host;
    this.#memory = new MemoryPool(limitBytes > 0 ? limitBytes : Number.POSITIVE_INFINITY);
    this.#table = new ConnectionTable(host, settings, this.#memory, limitsByAddress);
    this.#throttle = new ConnectionThrottle(host, settings, (address, cause) =>
      this.#table.recordClose(address, "rate", cause),
    );
    this.#scratch = settings["socket.zero.copy.enable"] ? Buffer.allocUnsafeSlow(SCRATCH_BYTES) : undefined;
    this.#calls = calls;
    const maxThreads = networkThreadCount(settings);
    if (calls !== undefined && maxThreads > 0)
      this.#threads = new NetworkThreads({ host, maxThreads, calls, memory: this.#memory });
  }

  async listen(planned: Listener, settings: Settings): Promise<void> {
    const tls = usesTls(planned.protocol) ? await this.#openTls(planned, settings) : undefined;
    const server = createServer({
      pauseOnConnect: true,
      allowHalfOpen: true,
      noDelay: true,
      keepAlive: true,
    });
    const listener = { ...planned, port: await bind(server, planned) };
    this.#servers.push(server);
    this.listeners.push(listener);
    this.#sizeSendBuffer(server, listener, settings);
    server.on("error", (error) => this.#host.logger.warn(`${listener.name} cannot accept: ${error.message}`));
    server.on("connection", (socket) => this.#admit(socket, listener, tls));
  }

  /** Applies the limits on connections that can change while running. Open connections stay. */
  configure(settings: Settings, image: ClusterImage): void {
    this.#throttle.configure(settings, image);
    this.#table.configure(settings);
  }

  /** Until this is called, every connection is closed as it comes. */
  serve(createProcessor: ProcessorFactory): void {
    this.#createProcessor = createProcessor;
  }

  /** Stops accepting, and gives the replies under way a moment to leave. */
  async close(): Promise<void> {
    this.#createProcessor = undefined;
    for (const server of this.#servers) server.close();
    this.#throttle.close();
    for (const tls of this.#tlsAcceptors) tls.close();
    await this.#table.close(DRAIN_MS);
    await this.#threads?.close();
  }

  async #openTls({ name }: Listener, settings: Settings): Promise<TlsAcceptor> {
    const tls = await TlsAcceptor.open(this.#host, name, settings, this.#threads);
    this.#tlsAcceptors.push(tls);
    if (this.#threads === undefined && settings["num.network.threads"]) {
      this.#host.logger.warn(
        `num.network.threads: the main thread does the TLS of ${name}, since network threads take Linux and socket.zero.copy.enable=true.`,
      );
    }
    return tls;
  }

  #sizeSendBuffer(server: Server, { name }: Listener, settings: Settings): void {
    const bytes = settings[SEND_BUFFER];
    if (bytes === -1 || this.#calls?.setSendBuffer(server, bytes) || !settings.given.has(SEND_BUFFER)) return;
    this.#host.logger.warn(
      `${SEND_BUFFER}: the system sizes the buffers of ${name}, since setting them takes Linux and socket.zero.copy.enable=true.`,
    );
  }

  #admit(socket: Socket, listener: Listener, tls: TlsAcceptor | undefined): void {
    const address = socket.remoteAddress && canonicalAddress(socket.remoteAddress);
    if (!address || this.#createProcessor === undefined) socket.destroy();
    else
      this.#throttle.admit(socket, listener.name, address, () =>
        this.#accept(socket, address, listener, tls),
      );
  }

  #accept(socket: Socket, address: string, listener: Listener, tls: TlsAcceptor | undefined): void {
    const createProcessor = this.#createProcessor;
    if (createProcessor === undefined || !this.#table.tryAcquireSlot(address)) {
      socket.destroy();
      return;
    }
    const releaseSlot = (): void => this.#table.releaseSlot(address);
    if (tls === undefined) {
      const options = { createProcessor, scratch: this.#scratch, direct: this.#calls?.send };
      this.#open(socket, { listener: listener.name, address, principal: ANONYMOUS }, options, releaseSlot);
      return;
    }
    tls.accept(socket, {
      onSecure: (secure, principal) =>
        this.#open(
          secure,
          { listener: listener.name, address, principal },
          { createProcessor, scratch: this.#scratch },
        ),
      onRefused: (cause) => this.#table.recordClose(address, "handshake", cause),
      onClose: releaseSlot,
    });
  }

  #open(
    socket: ClientSocket,
    peer: Peer,
    options: Omit<ConnectionOptions, "memory" | "onClose">,
    onClose?: () => void,
  ): void {
    const connection = new Connection(socket, peer, {
      ...options,
      memory: this.#memory,
      onClose: (closed, reason, detail) => {
        onClose?.();
        this.#table.remove(closed, reason, detail);
      },
    });
    this.#table.add(connection);
  }
}

function bind(server: Server, { host, port }: Listener): Promise<number> {
  return new Promise((resolve, reject) => {
    server.once("error", (error) => reject(listenFault("listeners", host, port, error)));
    server.listen({ host: host || undefined, port, backlog: ACCEPT_BACKLOG }, () => {
      const bound = server.address();
      resolve(typeof bound === "object" && bound !== null ? bound.port : port);
    });
  });
}

export async function openSocketServer(host: Host, settings: Settings): Promise<SocketServer> {
  const planned = planListeners(settings, hostname());
  const calls = settings["socket.zero.copy.enable"] ? await loadSocketCalls(host.logger) : undefined;
  const sockets = new SocketServer(host, settings, calls, await addressLimits(settings, host.logger));
  try {
    for (const listener of planned)
      await sockets.listen(listener, settingsForListener(settings, listener.name));
    return sockets;
  } catch (error) {
    await sockets.close();
    throw error;
  }
}
