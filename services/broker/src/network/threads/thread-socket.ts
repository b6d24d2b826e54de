import { EventEmitter } from "node:events";
import type { ClientSocket } from "../socket/client-socket.ts";
import type { ClientCertificate, HandshakeListener } from "../socket/tls-server.ts";

/** How a socket reaches the thread that has its connection. */
export interface ThreadChannel {
  send(kind: "pause" | "resume" | "close"): void;
  write(bytes: Buffer): void;
}

/** The main thread's end of a TLS connection that a network thread has. */
export class ThreadSocket extends EventEmitter implements ClientSocket {
  destroyed = false;
  errored: Error | null = null;
  readonly #channel: ThreadChannel;
  /** Undefined once the handshake is over. */
  #handshake: HandshakeListener<ClientSocket> | undefined;
  #onWritten: ((error?: Error | null) => void) | undefined;

  constructor(channel: ThreadChannel, handshake: HandshakeListener<ClientSocket>) {
    super();
    this.#channel = channel;
    this.#handshake = handshake;
  }

  write(bytes: Buffer, onWritten: (error?: Error | null) => void): void {
    if (this.destroyed) process.nextTick(onWritten, new Error("the connection has closed"));
    else {
      this.#onWritten = onWritten;
      this.#channel.write(bytes);
    }
  }

  /** What the thread has read by the time it hears of this still arrives. */
  pause(): void {
    this.#channel.send("pause");
  }

  resume(): this {
    this.#channel.send("resume");
    return this;
  }

  destroy(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    this.#channel.send("close");
    process.nextTick(() => {
      this.#finishWrite(this.errored ?? new Error("the connection has closed"));
      this.emit("close");
    });
  }

  onSecure(client: ClientCertificate): void {
    const handshake = this.#handshake;
    this.#handshake = undefined;
    handshake?.onSecure(this, client);
  }

  onWritten(error: string | undefined): void {
    if (error === undefined) this.#finishWrite(null);
    else this.onClosed(error);
  }

  onClosed(error: string | undefined): void {
    if (this.#handshake !== undefined) this.#handshake.onFailed(error ?? "its TLS handshake failed");
    else if (error !== undefined) {
      this.errored = new Error(error);
      this.emit("error", this.errored);
    }
    this.destroy();
  }

  #finishWrite(error: Error | null): void {
    const onWritten = this.#onWritten;
    this.#onWritten = undefined;
    onWritten?.(error);
  }
}
