import { sleep } from "../abort.ts";
import { MillraceError } from "../errors.ts";
import type { CallContext, Connection } from "./connection.ts";
import { isEvicted, isLostGateway } from "./status.ts";

const FIRST_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 2000;

/** Decides whether, and when, a stream that has ended is opened again. */
export class ReconnectPolicy {
  readonly #connection: Connection;
  readonly #signal: AbortSignal;
  #deadline: number;
  #hasResponded = false;
  #attempt = 0;

  constructor(connection: Connection, signal: AbortSignal) {
    this.#connection = connection;
    this.#signal = signal;
    this.#deadline = performance.now() + connection.connectTimeoutMs;
  }

  open(): Promise<CallContext> {
    return this.#connection.open(this.#signal, this.#deadline - performance.now());
  }

  /** A stream that has responded gets a new reconnect timeout when it ends. */
  onResponse(): void {
    this.#hasResponded = true;
  }

  /** Resolves when it is time to try again, or throws what ends the stream for good. */
  async backOffOrThrow(error: unknown): Promise<void> {
    this.#signal.throwIfAborted();
    if (!(error instanceof MillraceError)) throw error;
    // A token can expire under a stream, and the next call asks for a new one.
    const hasExpired = this.#hasResponded && error.code === "UNAUTHENTICATED";
    if (!hasExpired && !isLostGateway(error) && !isEvicted(error)) throw error;
    if (this.#hasResponded) {
      this.#hasResponded = false;
      this.#attempt = 0;
      this.#deadline = performance.now() + this.#connection.reconnectTimeoutMs;
      this.#connection.options.onDisconnect?.(error);
    }
    if (performance.now() >= this.#deadline) throw error;
    const longestMs = Math.min(FIRST_BACKOFF_MS * 2 ** this.#attempt++, MAX_BACKOFF_MS);
    await sleep(longestMs * (0.5 + Math.random() / 2), this.#signal);
  }
}
