import { MillraceError } from "../errors.ts";
import { pause } from "../waiting.ts";
import type { Connection, Line } from "./connection.ts";
import { isEvicted, isLostGateway } from "./status.ts";

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;

/** Decides whether, and when, a stream that has ended is opened again. */
export class Reconnection {
  readonly #connection: Connection;
  readonly #signal: AbortSignal;
  #deadline: number;
  #isWorking = false;
  #attempt = 0;

  constructor(connection: Connection, signal: AbortSignal) {
    this.#connection = connection;
    this.#signal = signal;
    this.#deadline = performance.now() + connection.connectTimeoutMs;
  }

  open(): Promise<Line> {
    return this.#connection.open(this.#signal, this.#deadline - performance.now());
  }

  /** The stream has had a response. */
  worked(): void {
    this.#isWorking = true;
  }

  /** Resolves when it is time to try again, or throws what ends the stream for good. */
  async after(error: unknown): Promise<void> {
    this.#signal.throwIfAborted();
    if (!(error instanceof MillraceError)) throw error;
    // A token can expire under a stream, and the next call asks for a new one.
    const hasExpired = this.#isWorking && error.code === "UNAUTHENTICATED";
    if (!hasExpired && !isLostGateway(error) && !isEvicted(error)) throw error;
    if (this.#isWorking) {
      this.#isWorking = false;
      this.#attempt = 0;
      this.#deadline = performance.now() + this.#connection.reconnectTimeoutMs;
      this.#connection.options.onDisconnect?.(error);
    }
    if (performance.now() >= this.#deadline) throw error;
    const longestMs = Math.min(FIRST_PAUSE_MS * 2 ** this.#attempt++, MAX_PAUSE_MS);
    await pause(longestMs * (0.5 + Math.random() / 2), this.#signal);
  }
}
