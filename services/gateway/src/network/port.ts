import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { type Host, listenFault, type Settings, systemErrorCode } from "@millrace/runtime";
import { ANONYMOUS, type TlsMaterial } from "@millrace/security";

const MAX_CONNECTIONS = 10_000;
const HANDSHAKE_TIMEOUT_MS = 10_000;

/** What speaks a protocol on accepted sockets. */
export interface Protocol {
  accept(socket: Socket): void;
  close(): Promise<void>;
}

export interface PortOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly setting: "gateway.http.port" | "gateway.grpc.port" | "gateway.registry.port";
  readonly tls: TlsMaterial | undefined;
  /** Called for the first connection, so that a gateway that nobody uses loads next to nothing. */
  load(): Promise<Protocol>;
}

/** One listening port, with or without TLS. */
export class Port {
  readonly #options: PortOptions;
  readonly #sockets = new Set<Socket>();
  /** The user in each client certificate, by "address:port", which is all that gRPC tells of a peer. */
  readonly #certified = new Map<string, string>();
  #server: Server | undefined;
  #protocol: Promise<Protocol> | undefined;

  constructor(options: PortOptions) {
    this.#options = options;
  }

  /** Gives the port that was bound. */
  async listen(): Promise<number> {
    const { host, settings, setting, tls } = this.#options;
    const server = tls
      ? await this.#tlsServer(tls)
      : createServer({ noDelay: true }, (socket) => this.#accept(socket));
    server.maxConnections = MAX_CONNECTIONS;
    server.on("connection", (socket) => {
      this.#sockets.add(socket);
      socket.on("close", () => this.#sockets.delete(socket));
    });
    const port = settings[setting] ?? 0;
    const bind = (chosen: number): Promise<unknown> =>
      once(server.listen(chosen, settings["gateway.host"]), "listening");
    await bind(port).catch((error: unknown) => {
      // Kafka's settings chose no port for a gateway, and clients can learn this one's from any broker.
      const mayMove = settings["kafka.defaults.enable"] && !settings.given.has(setting);
      if (!mayMove || systemErrorCode(error) !== "EADDRINUSE")
        throw listenFault(setting, settings["gateway.host"], port, error);
      host.logger.warn(`${setting}: ${port} is in use, so a free port is taken. Set it to choose one.`);
      return bind(0);
    });
    server.on("error", (error) => host.logger.warn({ err: error }, "A connection could not be accepted"));
    this.#server = server;
    return (server.address() as AddressInfo).port;
  }

  certifiedUser(peer: string): string {
    return this.#certified.get(peer) ?? ANONYMOUS;
  }

  async close(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    const closed = server && once(server.close(), "close");
    await (await this.#protocol)?.close();
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }

  async #tlsServer(tls: TlsMaterial): Promise<Server> {
    const server = (await import("node:tls")).createServer({
      ...tls.options,
      noDelay: true,
      handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
      ALPNProtocols: [this.#options.setting === "gateway.grpc.port" ? "h2" : "http/1.1"],
    });
    tls.keepCurrent(server);
    server.on("tlsClientError", (_error, socket) => socket.destroy());
    return server.on("secureConnection", (socket) => {
      const outcome = tls.identify(socket);
      if (outcome.kind === "refused") return void socket.destroy();
      const peer = `${socket.remoteAddress}:${socket.remotePort}`;
      // One client port can reach two addresses of this machine, and the callers could not be told apart.
      if (this.#certified.has(peer)) return void socket.destroy();
      this.#certified.set(peer, outcome.principal);
      socket.on("close", () => this.#certified.delete(peer));
      this.#accept(socket);
    });
  }

  #accept(socket: Socket): void {
    socket.on("error", () => socket.destroy());
    if (this.#server === undefined) return void socket.destroy();
    this.#protocol ??= this.#options.load();
    this.#protocol
      .then((protocol) => socket.destroyed || protocol.accept(socket))
      .catch(this.#options.host.fatal);
  }
}
