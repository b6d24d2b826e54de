import type { Http2Session, ServerHttp2Stream } from "node:http2";
import type { Clock } from "@millrace/runtime";

/** Just below what Node's HTTP/2 allows: 1,000 resets at once, and 33 a second. Node 20 has no option for it. */
const BURST = 900;
const RESETS_PER_SECOND = 30;

interface Allowance {
  resets: number;
  atMs: number;
}

/** Node fails the pings of a connection that is closing, and gRPC would drop its calls for that. TCP's own take over. */
function keepWhileClosing(session: Http2Session): void {
  const ping = session.ping.bind(session);
  Reflect.set(session, "ping", (onAnswer: Parameters<typeof ping>[1]): boolean => {
    if (!session.closed) return ping(onAnswer);
    setImmediate(onAnswer, null, 0, Buffer.alloc(0));
    return true;
  });
}

/**
 * Node answers too many cancelled streams with a GOAWAY that carries an error, on which clients drop every call
 * of the connection. This sends a graceful one first. Open calls then go on, and may be cancelled freely, while
 * new ones take a new connection. So a flood of resets still costs its sender a handshake for every few hundred.
 */
export class ResetGuard {
  readonly #clock: Clock;
  readonly #allowances = new WeakMap<Http2Session, Allowance>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  watch(stream: ServerHttp2Stream): void {
    const { session } = stream;
    // This event comes while the frame is being read, before Node counts it.
    if (session) stream.once("aborted", () => this.#count(session));
  }

  #count(session: Http2Session): void {
    if (session.destroyed || session.closed) return;
    const nowMs = this.#clock.monotonicMs();
    const { resets, atMs } = this.#allowances.get(session) ?? { resets: BURST, atMs: nowMs };
    const left = Math.min(resets + ((nowMs - atMs) * RESETS_PER_SECOND) / 1000, BURST) - 1;
    this.#allowances.set(session, { resets: left, atMs: nowMs });
    if (left >= 0) return;
    keepWhileClosing(session);
    session.close();
  }
}
