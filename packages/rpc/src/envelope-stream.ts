import type { Clock, Host } from "@millrace/runtime";
import { type EnvelopeHandler, guardEnvelopes } from "./envelope.ts";
import type { ForwardManyRequest, ForwardManyResponse, ForwardRequest, ForwardResponse } from "./messages.ts";
import { EnvelopeService } from "./methods.ts";
import {
  type Channel,
  type Route,
  RpcError,
  type RpcFailure,
  type Sender,
  serveDuplex,
} from "./transport.ts";

/** Envelopes under way on one stream. Both ends keep to it. */
const MAX_OPEN = 20_000;
/** "refused" is left out: only a caller can know that nothing was sent. */
const REPORTED: readonly RpcFailure[] = ["deadline", "invalid"];

/** Serves the envelopes of a stream side by side, each as if it were a call of its own. */
export function serveEnvelopeStream(
  host: Pick<Host, "clock" | "logger" | "fatal">,
  handler: EnvelopeHandler,
  maxOpen = MAX_OPEN,
): Route {
  const handle = guardEnvelopes(host, handler);
  return serveDuplex(EnvelopeService.forwardMany, (sender) => {
    /** What to do if the caller gives up, for each envelope that is still wanted. */
    const open = new Map<number, (() => void)[]>();
    const cancel = (id: number): void => {
      const actions = open.get(id) ?? [];
      open.delete(id);
      for (const action of actions) action();
    };
    const serve = async (id: number, envelope: ForwardRequest): Promise<void> => {
      open.set(id, []);
      const onCancel = (action: () => void): void => void (open.get(id)?.push(action) ?? action());
      let reply: ForwardManyResponse;
      try {
        if (open.size > maxOpen) throw new RpcError("unavailable", `${maxOpen} requests are under way`);
        reply = { id, response: await handle(envelope, { onCancel }), failure: "", message: "" };
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
        reply = { id, response: null, failure: error.failure, message: error.message };
      }
      if (open.delete(id)) sender.send(reply);
    };
    return {
      onMessage: ({ id, envelope }) => (envelope ? void serve(id, envelope).catch(host.fatal) : cancel(id)),
      onEnd: () => [...open.keys()].forEach(cancel),
    };
  });
}

/** Sends envelopes over one stream, opened whenever it is needed, which costs far less than a call for each. */
export class EnvelopeStream {
  readonly #clock: Clock;
  readonly #channel: Channel;
  readonly #waiting = new Map<number, (outcome: ForwardResponse | RpcError) => void>();
  #sender: Sender<ForwardManyRequest> | undefined;
  #lastId = 0;

  /** Closing the channel ends the stream, and fails whatever waits. */
  constructor(clock: Clock, channel: Channel) {
    this.#clock = clock;
    this.#channel = channel;
  }

  /** Rejects with an RpcError only, and is never retried. */
  call(envelope: ForwardRequest, timeoutMs: number, signal?: AbortSignal): Promise<ForwardResponse> {
    const givenUp = (): RpcError => new RpcError("unavailable", "the call was given up");
    if (signal?.aborted) return Promise.reject(givenUp());
    if (Math.max(this.#waiting.size, this.#sender?.backlog ?? 0) >= MAX_OPEN)
      return Promise.reject(new RpcError("refused", `${MAX_OPEN} requests are under way`));
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      this.#sender ??= this.#open();
      const sender = this.#sender;
      sender.send({ id, envelope });
      const settle = (outcome: ForwardResponse | RpcError): void => {
        this.#waiting.delete(id);
        timer.cancel();
        signal?.removeEventListener("abort", onAbort);
        if (outcome instanceof RpcError) reject(outcome);
        else resolve(outcome);
      };
      const giveUp = (error: RpcError): void => {
        sender.send({ id, envelope: null });
        settle(error);
      };
      const onAbort = (): void => giveUp(givenUp());
      const timer = this.#clock.after(timeoutMs, () =>
        giveUp(new RpcError("deadline", "no reply came in time")),
      );
      signal?.addEventListener("abort", onAbort);
      this.#waiting.set(id, settle);
    });
  }

  #open(): Sender<ForwardManyRequest> {
    return this.#channel.open(EnvelopeService.forwardMany, {
      onMessage: ({ id, response, failure, message }) =>
        this.#waiting.get(id)?.(
          response ?? new RpcError(REPORTED.find((known) => known === failure) ?? "unavailable", message),
        ),
      onEnd: (error) => {
        this.#sender = undefined;
        // The status of a stream is no verdict on the envelopes that it has carried.
        const cause = error.failure === "refused" ? error : new RpcError("unavailable", error.message);
        for (const settle of [...this.#waiting.values()]) settle(cause);
      },
    });
  }
}
