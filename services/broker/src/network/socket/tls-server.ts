import type { X509Certificate } from "node:crypto";
import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import type { TlsServerOptions } from "@millrace/security";

/** What a handshake showed of the client. */
export interface ClientCertificate {
  readonly certificate: X509Certificate | undefined;
  /** Whether an authority in the trust store vouches for it. */
  readonly authorized: boolean;
}

/** One of the two is called, once. */
export interface HandshakeListener<Secured> {
  onSecure(socket: Secured, client: ClientCertificate): void;
  onFailed(cause: unknown): void;
}

interface Handshake {
  readonly socket: Socket;
  readonly listener: HandshakeListener<TLSSocket>;
}

/** Both ends of a connection, by which a TLS socket is matched with the socket under it. */
function connectionIdOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

/** Does one listener's TLS handshakes on the calling thread. It never listens, but is handed sockets. */
export class TlsServer {
  readonly #server: Server;
  readonly #handshakes = new Map<string, Handshake>();

  constructor(options: TlsServerOptions) {
    this.#server = createServer({ ...options, allowHalfOpen: true }, (socket) => this.#onSecure(socket));
    this.#server.on("tlsClientError", (error, socket) => {
      this.#remove(connectionIdOf(socket))?.listener.onFailed(error);
      socket.destroy();
    });
  }

  /** Destroying the socket gives the handshake up. */
  accept(socket: Socket, listener: HandshakeListener<TLSSocket>): void {
    const id = connectionIdOf(socket);
    const fail = (cause: unknown): void => {
      if (this.#handshakes.get(id)?.socket === socket) this.#remove(id)?.listener.onFailed(cause);
    };
    // Only connections that were reset can share an id.
    this.#remove(id)?.listener.onFailed("it was reset during its TLS handshake");
    this.#handshakes.set(id, { socket, listener });
    socket.on("error", fail).on("close", () => fail("its TLS handshake failed"));
    this.#server.emit("connection", socket);
  }

  #onSecure(socket: TLSSocket): void {
    const handshake = this.#remove(connectionIdOf(socket));
    if (handshake === undefined) {
      socket.destroy();
      return;
    }
    socket.disableRenegotiation();
    const { authorized } = socket;
    handshake.listener.onSecure(socket, { certificate: socket.getPeerX509Certificate(), authorized });
  }

  #remove(id: string): Handshake | undefined {
    const handshake = this.#handshakes.get(id);
    this.#handshakes.delete(id);
    return handshake;
  }
}
