import type { Clock, Host } from "@millrace/runtime";
import { type EnvelopeHandler, withEnvelopeChecks } from "./envelope.ts";
import type { ForwardManyRequest, ForwardManyResponse, ForwardRequest, ForwardResponse } from "./messages.ts";
import { EnvelopeService } from "./methods.ts";
import { ActiveCalls, cancelledError, MAX_OPEN_CALLS, PendingCalls } from "./stream-calls.ts";
import {
  type Channel,
  type Route,
  RpcError,
  type RpcFailure,
  type Sender,
  serveDuplex,
} from "./transport.ts";

/** "refused" is left out: only a caller can know that nothing was sent. */
const REPORTED: readonly RpcFailure[] = ["deadline", "invalid"];

/** Serves the envelopes of a stream side by side, each as if it were a call of its own. */
export function serveEnvelopeStream(
  host: Pick<Host, "clock" | "logger" | "fatal">,
  handler: EnvelopeHandler,
  maxOpen = MAX_OPEN_CALLS,
): Route {
  const handle = withEnvelopeChecks(host, handler);
  return serveDuplex(EnvelopeService.forwardMany, (sender) => {
    const calls = new ActiveCalls();
    const serve = async (id: number, envelope: ForwardRequest): Promise<void> => {
      const call = calls.begin(id);
      let reply: ForwardManyResponse;
      try {
        if (calls.size > maxOpen) throw new RpcError("unavailable", `${maxOpen} requests are under way`);
        reply = { id, response: await handle(envelope, call), failure: "", message: "" };
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        reply = { id, response: null, failure: error.failure, message: error.message };
      }
      if (calls.finish(id)) sender.send(reply);
    };
    return {
      onMessage: ({ id, envelope }) =>
        envelope ? void serve(id, envelope).catch(host.fatal) : calls.cancel(id),
      onEnd: () => calls.cancelAll(),
    };
  });
}

/**
 * Sends envelopes over one stream, opened whenever it is needed, which costs far less than a call for each.
 * It is for envelopes with records. A multiplexed call suits only small ones, as batching copies it twice.
 */
export class EnvelopeStream {
  readonly #channel: Channel;
  readonly #calls: PendingCalls<ForwardResponse>;
  #sender: Sender<ForwardManyRequest> | undefined;

  /** Closing the channel ends the stream, and fails whatever waits. */
  constructor(clock: Clock, channel: Channel) {
    this.#calls = new PendingCalls(clock, (id) => this.#sender?.send({ id, envelope: null }));
    this.#channel = channel;
  }

  /** The messages that have not left yet. */
  get backlog(): number {
    return this.#sender?.backlog ?? 0;
  }

  /** Rejects with an RpcError only, and is never retried. */
  call(envelope: ForwardRequest, timeoutMs: number, signal?: AbortSignal): Promise<ForwardResponse> {
    if (signal?.aborted) return Promise.reject(cancelledError());
    if (Math.max(this.#calls.size, this.backlog) >= MAX_OPEN_CALLS)
      return Promise.reject(new RpcError("refused", `${MAX_OPEN_CALLS} requests are under way`));
    this.#sender ??= this.#open();
    return this.#calls.add((id) => this.#sender?.send({ id, envelope }), timeoutMs, signal);
  }

  #open(): Sender<ForwardManyRequest> {
    return this.#channel.open(EnvelopeService.forwardMany, {
      onMessage: ({ id, response, failure, message }) =>
        this.#calls.settle(
          id,
          response ?? new RpcError(REPORTED.find((known) => known === failure) ?? "unavailable", message),
        ),
      onEnd: (error) => {
        this.#sender = undefined;
        // The stream's status says nothing about the outcome of each envelope.
        const cause = error.failure === "refused" ? error : new RpcError("unavailable", error.message);
        this.#calls.failAll(cause);
      },
    });
  }
}
