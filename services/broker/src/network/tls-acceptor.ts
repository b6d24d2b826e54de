import type { Socket } from "node:net";
import type { Host, Settings, Timer } from "@millrace/runtime";
import { TlsMaterial } from "@millrace/security";
import type { ClientSocket } from "./socket/client-socket.ts";
import { type HandshakeListener, TlsServer } from "./socket/tls-server.ts";
import type { NetworkThreads } from "./threads/network-threads.ts";

export interface HandshakeCallbacks {
  onSecure(socket: ClientSocket, principal: string): void;
  onRefused(cause: unknown): void;
  /** The socket has closed, before or after its handshake. */
  onClose(): void;
}

/**
 * Admits the TLS clients of one listener, with certificates that follow their files. TLS itself runs on a
 * network thread if there can be one. The time limit and the client's identity are decided here either way.
 */
export class TlsAcceptor {
  readonly #host: Host;
  readonly #listenerName: string;
  readonly #timeoutMs: number;
  readonly #material: TlsMaterial;
  readonly #threads: NetworkThreads | undefined;
  /** Of the handshakes under way. */
  readonly #deadlines = new Map<ClientSocket, Timer>();
  #server: TlsServer | undefined;

  /** Takes the settings as the listener sees them. */
  static async open(
    host: Host,
    listenerName: string,
    settings: Settings,
    threads: NetworkThreads | undefined,
  ): Promise<TlsAcceptor> {
    const material = await TlsMaterial.open(host, settings);
    return new TlsAcceptor(host, listenerName, settings["connections.max.handshake.ms"], material, threads);
  }

  private constructor(
    host: Host,
    listenerName: string,
    timeoutMs: number,
    material: TlsMaterial,
    threads: NetworkThreads | undefined,
  ) {
    this.#host = host;
    this.#listenerName = listenerName;
    this.#timeoutMs = timeoutMs;
    this.#material = material;
    this.#threads = threads;
    material.onChange(() => {
      this.#server = undefined;
    });
  }

  /** Takes a socket that is already within the connection limits. */
  accept(accepted: Socket, callbacks: HandshakeCallbacks): void {
    const refuse = (cause: unknown): void => {
      if (this.#finish(socket)) callbacks.onRefused(cause);
      socket.destroy();
    };
    const socket = this.#startHandshake(accepted, {
      onFailed: refuse,
      onSecure: (secure, { authorized, certificate }) => {
        const identity = this.#material.identify({ authorized, getPeerX509Certificate: () => certificate });
        if (identity.kind === "authenticated" && this.#finish(socket)) {
          callbacks.onSecure(secure, identity.principal);
          return;
        }
        secure.destroy();
        if (identity.kind === "refused") refuse(`${identity.message} ${identity.detail ?? ""}`);
      },
    });
    socket.on("close", callbacks.onClose);
    // Node's own limit is on silence, which a client that trickles bytes never reaches.
    const deadline = this.#host.clock.after(this.#timeoutMs, () =>
      refuse("it did not finish its TLS handshake within connections.max.handshake.ms"),
    );
    this.#deadlines.set(socket, deadline);
  }

  close(): void {
    this.#material.close();
    for (const socket of this.#deadlines.keys()) {
      this.#finish(socket);
      socket.destroy();
    }
  }

  #startHandshake(accepted: Socket, listener: HandshakeListener<ClientSocket>): ClientSocket {
    const { options } = this.#material;
    const moved = this.#threads?.accept(accepted, { listenerName: this.#listenerName, options }, listener);
    if (moved !== undefined) return moved;
    this.#server ??= new TlsServer(options);
    this.#server.accept(accepted, listener);
    return accepted;
  }

  /** False if the handshake was over already. */
  #finish(socket: ClientSocket): boolean {
    this.#deadlines.get(socket)?.cancel();
    return this.#deadlines.delete(socket);
  }
}
