import type { Clock } from "@millrace/runtime";
import { type Call, RpcError } from "./transport.ts";

/** The most calls in flight on one stream. Both ends enforce it. */
export const MAX_OPEN_CALLS = 20_000;

export function cancelledError(): RpcError {
  return new RpcError("unavailable", "the call was given up");
}

/** The caller's end of a stream that many calls share: those that wait for a reply. */
export class PendingCalls<Reply> {
  readonly #clock: Clock;
  readonly #onCancel: (id: number) => void;
  readonly #waiting = new Map<number, (outcome: Reply | RpcError) => void>();
  #lastId = 0;

  /** `onCancel` tells the other end that a call has timed out or was aborted. */
  constructor(clock: Clock, onCancel: (id: number) => void) {
    this.#clock = clock;
    this.#onCancel = onCancel;
  }

  get size(): number {
    return this.#waiting.size;
  }

  add(send: (id: number) => void, timeoutMs: number, signal: AbortSignal | undefined): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      send(id);
      const settle = (outcome: Reply | RpcError): void => {
        this.#waiting.delete(id);
        timer.cancel();
        signal?.removeEventListener("abort", onAbort);
        if (outcome instanceof RpcError) reject(outcome);
        else resolve(outcome);
      };
      const abandon = (error: RpcError): void => {
        settle(error);
        this.#onCancel(id);
      };
      const onAbort = (): void => abandon(cancelledError());
      const timer = this.#clock.after(timeoutMs, () =>
        abandon(new RpcError("deadline", "no reply came in time")),
      );
      signal?.addEventListener("abort", onAbort);
      this.#waiting.set(id, settle);
    });
  }

  /** A reply to a cancelled call is dropped. */
  settle(id: number, outcome: Reply | RpcError): void {
    this.#waiting.get(id)?.(outcome);
  }

  failAll(error: RpcError): void {
    for (const settle of [...this.#waiting.values()]) settle(error);
  }
}

/** The server's end: the calls being handled, each with what to do if its caller cancels it. */
export class ActiveCalls {
  readonly #open = new Map<number, (() => void)[]>();

  get size(): number {
    return this.#open.size;
  }

  begin(id: number): Call {
    const actions: (() => void)[] = [];
    this.#open.set(id, actions);
    return { onCancel: (action) => void (this.#open.has(id) ? actions.push(action) : action()) };
  }

  /** Whether its reply is still wanted. */
  finish(id: number): boolean {
    return this.#open.delete(id);
  }

  cancel(id: number): void {
    const actions = this.#open.get(id) ?? [];
    this.#open.delete(id);
    for (const action of actions) action();
  }

  cancelAll(): void {
    for (const id of [...this.#open.keys()]) this.cancel(id);
  }
}
