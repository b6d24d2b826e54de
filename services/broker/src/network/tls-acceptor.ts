import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import type { Host, Settings, Timer } from "@millrace/runtime";
import { TlsMaterial } from "@millrace/security";

export interface HandshakeCallbacks {
  onSecure(socket: TLSSocket, principal: string): void;
  onRefused(cause: unknown): void;
}

interface Handshake {
  readonly socket: Socket;
  readonly callbacks: HandshakeCallbacks;
  readonly deadline: Timer;
}

/** Both ends of a connection, by which a TLS socket is matched with the socket under it. */
function connectionIdOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

/** Does the TLS handshakes of one listener, with certificates that follow their files. */
export class TlsAcceptor {
  readonly #host: Host;
  readonly #timeoutMs: number;
  readonly #material: TlsMaterial;
  /** It never listens. It is handed sockets that are already within the connection limits. */
  readonly #server: Server;
  readonly #handshakes = new Map<string, Handshake>();

  /** Takes the settings as the listener sees them. */
  static async open(host: Host, settings: Settings): Promise<TlsAcceptor> {
    return new TlsAcceptor(
      host,
      settings["connections.max.handshake.ms"],
      await TlsMaterial.open(host, settings),
    );
  }

  private constructor(host: Host, timeoutMs: number, material: TlsMaterial) {
    this.#host = host;
    this.#timeoutMs = timeoutMs;
    this.#material = material;
    this.#server = createServer({ ...material.options, allowHalfOpen: true }, (socket) =>
      this.#onSecure(socket),
    );
    this.#server.on("tlsClientError", (error, socket) => {
      this.#remove(connectionIdOf(socket))?.callbacks.onRefused(error);
      socket.destroy();
    });
    material.keepCurrent(this.#server);
  }

  accept(socket: Socket, callbacks: HandshakeCallbacks): void {
    const id = connectionIdOf(socket);
    const fail = (cause: unknown): void => {
      if (this.#handshakes.get(id)?.socket === socket) this.#remove(id)?.callbacks.onRefused(cause);
    };
    // Node's own limit is on silence, which a client that trickles bytes never reaches.
    const deadline = this.#host.clock.after(this.#timeoutMs, () => {
      fail("it did not finish its TLS handshake within connections.max.handshake.ms");
      socket.destroy();
    });
    this.#remove(id);
    this.#handshakes.set(id, { socket, callbacks, deadline });
    socket.on("error", fail).on("close", () => fail("its TLS handshake failed"));
    this.#server.emit("connection", socket);
  }

  close(): void {
    this.#material.close();
    for (const id of this.#handshakes.keys()) this.#remove(id)?.socket.destroy();
  }

  #onSecure(socket: TLSSocket): void {
    const callbacks = this.#remove(connectionIdOf(socket))?.callbacks;
    const identity = this.#material.identify(socket);
    if (callbacks !== undefined && identity.kind === "authenticated") {
      socket.disableRenegotiation();
      callbacks.onSecure(socket, identity.principal);
      return;
    }
    if (identity.kind === "refused") callbacks?.onRefused(`${identity.message} ${identity.detail ?? ""}`);
    socket.destroy();
  }

  #remove(id: string): Handshake | undefined {
    const handshake = this.#handshakes.get(id);
    this.#handshakes.delete(id);
    handshake?.deadline.cancel();
    return handshake;
  }
}
