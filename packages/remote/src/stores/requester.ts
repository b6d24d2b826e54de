import { setMaxListeners } from "node:events";
import { errorMessage, type Host, onAbort, sleep, unlessAborted } from "@millrace/runtime";
import { isStoreError, StoreError } from "./store-error.ts";

export type StoreHost = Pick<Host, "clock" | "random" | "metrics">;

export interface StoreRequest<Result> {
  readonly operation: "get" | "head" | "put" | "multipart" | "list" | "delete";
  readonly key: string;
  readonly signal: AbortSignal | undefined;
  send(signal: AbortSignal): Promise<Result>;
  /** Called for each try that got no definite answer. */
  onUnanswered?(): void;
}

const MAX_TRIES = 5;
const FIRST_BACKOFF_MS = 100;

/** Gives each request to a store its time limit, its retries and its metrics. */
export class Requester {
  readonly #url: string;
  readonly #host: StoreHost;
  readonly #timeoutMs: number;
  readonly #closing = new AbortController();

  constructor(url: string, host: StoreHost, timeoutMs: number) {
    this.#url = url;
    this.#host = host;
    this.#timeoutMs = timeoutMs;
  }

  async run<Result>(request: StoreRequest<Result>): Promise<Result> {
    const call = linkedController(request.signal, this.#closing.signal);
    try {
      for (let tries = 1; ; tries++) {
        call.signal.throwIfAborted();
        try {
          return await this.#try(request, call.signal);
        } catch (error) {
          if (!isStoreError(error, "unavailable")) throw error;
          request.onUnanswered?.();
          if (tries === MAX_TRIES) throw error;
        }
        const backoffMs = FIRST_BACKOFF_MS * 2 ** (tries - 1) * (0.5 + this.#host.random.fraction() / 2);
        await sleep(this.#host.clock, backoffMs, call.signal);
      }
    } finally {
      call.unlink();
    }
  }

  close(): void {
    this.#closing.abort(new StoreError("unavailable", `${this.#url} has been closed.`));
  }

  async #try<Result>(
    { operation, key, send }: StoreRequest<Result>,
    callSignal: AbortSignal,
  ): Promise<Result> {
    const { clock, metrics } = this.#host;
    const attempt = linkedController(callSignal);
    const timer = clock.after(this.#timeoutMs, () =>
      attempt.abort(new Error(`no answer within ${this.#timeoutMs} ms`)),
    );
    const startMs = clock.monotonicMs();
    let outcome = "ok";
    try {
      return await unlessAborted(send(attempt.signal), attempt.signal);
    } catch (cause) {
      outcome = "aborted";
      callSignal.throwIfAborted();
      const error = isStoreError(cause)
        ? cause
        : new StoreError("unavailable", `${this.#url}/${key}: ${operation} failed: ${errorMessage(cause)}.`, {
            cause,
          });
      outcome = error.kind;
      throw error;
    } finally {
      timer.cancel();
      attempt.unlink();
      metrics.counter("millrace_remote_store_requests_total", operation, outcome).add(1);
      metrics
        .histogram("millrace_remote_store_request_seconds", operation)
        .observe((clock.monotonicMs() - startMs) / 1000);
    }
  }
}

export interface LinkedController {
  readonly signal: AbortSignal;
  abort(reason: unknown): void;
  unlink(): void;
}

/** It aborts when any of the signals does. Unlike AbortSignal.any, it leaves nothing on a signal that lives long. */
export function linkedController(...signals: (AbortSignal | undefined)[]): LinkedController {
  const controller = new AbortController();
  const removers = signals
    .filter((signal) => signal !== undefined)
    .map((signal) => {
      setMaxListeners(Number.POSITIVE_INFINITY, signal);
      return onAbort(signal, () => controller.abort(signal.reason));
    });
  return {
    signal: controller.signal,
    abort: (reason) => controller.abort(reason),
    unlink() {
      for (const remove of removers) remove();
    },
  };
}
