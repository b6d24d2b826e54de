import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import type { Host, Settings, Timer } from "@millrace/runtime";
import { TlsMaterial } from "@millrace/security";

export interface Visitor {
  onSecure(socket: TLSSocket, principal: string): void;
  onRefused(cause: unknown): void;
}

interface Handshake {
  readonly socket: Socket;
  readonly visitor: Visitor;
  readonly deadline: Timer;
}

/** Both ends of a connection, by which a TLS socket is matched with the socket under it. */
function endsOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}

/** Does the TLS handshakes of one listener, with certificates that follow their files. */
export class TlsDoor {
  readonly #host: Host;
  readonly #timeoutMs: number;
  readonly #material: TlsMaterial;
  /** It never listens. It is handed sockets that are already within the connection limits. */
  readonly #server: Server;
  readonly #handshakes = new Map<string, Handshake>();

  /** Takes the settings as the listener sees them. */
  static async open(host: Host, settings: Settings): Promise<TlsDoor> {
    return new TlsDoor(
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
      this.#take(endsOf(socket))?.visitor.onRefused(error);
      socket.destroy();
    });
    material.keepCurrent(this.#server);
  }

  admit(socket: Socket, visitor: Visitor): void {
    const ends = endsOf(socket);
    const giveUp = (cause: unknown): void => {
      if (this.#handshakes.get(ends)?.socket === socket) this.#take(ends)?.visitor.onRefused(cause);
    };
    // Node's own limit is on silence, which a client that trickles bytes never reaches.
    const deadline = this.#host.clock.after(this.#timeoutMs, () => {
      giveUp("it did not finish its TLS handshake within connections.max.handshake.ms");
      socket.destroy();
    });
    this.#take(ends);
    this.#handshakes.set(ends, { socket, visitor, deadline });
    socket.on("error", giveUp).on("close", () => giveUp("its TLS handshake failed"));
    this.#server.emit("connection", socket);
  }

  close(): void {
    this.#material.close();
    for (const ends of this.#handshakes.keys()) this.#take(ends)?.socket.destroy();
  }

  #onSecure(socket: TLSSocket): void {
    const visitor = this.#take(endsOf(socket))?.visitor;
    const identity = this.#material.identify(socket);
    if (visitor !== undefined && identity.kind === "authenticated") {
      socket.disableRenegotiation();
      visitor.onSecure(socket, identity.principal);
      return;
    }
    if (identity.kind === "refused") visitor?.onRefused(`${identity.message} ${identity.detail ?? ""}`);
    socket.destroy();
  }

  #take(ends: string): Handshake | undefined {
    const handshake = this.#handshakes.get(ends);
    this.#handshakes.delete(ends);
    handshake?.deadline.cancel();
    return handshake;
  }
}
