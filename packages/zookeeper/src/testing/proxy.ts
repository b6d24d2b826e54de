import { connect, createServer, type Socket } from "node:net";
import { LOOPBACK, listenOnLoopback } from "../server/ports.ts";

/** A TCP proxy on loopback that can fail in the ways a network does. */
export class FaultyProxy {
  /** "silent" swallows both directions. "refuse" closes new connections. */
  mode: "open" | "silent" | "refuse" = "open";
  /** Applied once, to the next bytes from the server. The connection closes after what it returns. */
  lastReply: ((bytes: Buffer) => Buffer) | undefined;
  connections = 0;
  targetPort: number;
  readonly #sockets = new Set<Socket>();
  readonly #server = createServer({ noDelay: true }, (socket) => this.#accept(socket));

  constructor(targetPort: number) {
    this.targetPort = targetPort;
  }

  /** Resolves with its host:port. */
  async listen(): Promise<string> {
    return `${LOOPBACK}:${await listenOnLoopback(this.#server, 0)}`;
  }

  dropConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  async close(): Promise<void> {
    this.dropConnections();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #accept(client: Socket): void {
    this.connections++;
    if (this.mode === "refuse") {
      client.destroy();
      return;
    }
    const server = connect({ port: this.targetPort, host: LOOPBACK, noDelay: true });
    this.#track(client, server);
    this.#track(server, client);
    client.on("data", (bytes) => {
      if (this.mode !== "silent") server.write(bytes);
    });
    server.on("data", (bytes) => {
      const { lastReply } = this;
      if (this.mode === "silent" || !client.writable) return;
      this.lastReply = undefined;
      if (lastReply === undefined) client.write(bytes);
      else client.end(lastReply(bytes));
    });
  }

  #track(socket: Socket, peer: Socket): void {
    this.#sockets.add(socket);
    socket.on("error", () => socket.destroy());
    socket.on("close", () => {
      this.#sockets.delete(socket);
      if (this.mode !== "silent") peer.end();
    });
  }
}
