import { type ApiHandler, MalformedMessageError, Produce, Writer } from "@millrace/protocol";
import {
  type Call,
  type ConditionalEnvelope,
  type ForwardRequest,
  type ForwardResponse,
  RpcError,
} from "@millrace/rpc";
import { errorMessage, sleep } from "@millrace/runtime";
import { type Slice, StorageError } from "@millrace/storage";
import { conditionalProduce } from "../apis/conditional-produce.ts";
import { HANDLERS } from "../apis/index.ts";
import type { RequestContext, RequestOrigin } from "../apis/request-context.ts";
import { MetadataBarrier } from "../cluster/metadata-barrier.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { ReplyPart } from "./reply-queue.ts";

/** Requests that wait for their caller's quota. */
const MAX_THROTTLED = 1024;

/** Node makes the signal on first use, so a request that never waits does not pay for one. */
class EnvelopeOrigin extends AbortController implements RequestOrigin {
  readonly listener = undefined;
  readonly expiresAtMs: number;

  constructor(expiresAtMs: number) {
    super();
    this.expiresAtMs = expiresAtMs;
  }

  allowNext(): void {}
  throttle(): void {}
}

/** Serves Kafka requests that come from other services, through the handlers that serve sockets. */
export class EnvelopeServer {
  readonly #dispatcher: Dispatcher;
  readonly #barrier: MetadataBarrier;
  readonly #inFlight = new Set<EnvelopeOrigin>();
  #throttled = 0;
  #isClosed = false;
  #onIdle: (() => void) | undefined;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
    this.#barrier = new MetadataBarrier(dispatcher.broker.link, dispatcher.broker.id);
  }

  async serve(request: ForwardRequest, call: Call, expiresAtMs: number): Promise<ForwardResponse> {
    const handler = this.#handlerFor(request);
    const origin = new EnvelopeOrigin(expiresAtMs);
    call.onCancel(() => origin.abort());
    this.#inFlight.add(origin);
    const caller = this.#dispatcher.broker.callers.of(request);
    const context = this.#dispatcher.createContext(caller, origin);
    try {
      await this.#awaitQuota(handler, context);
      const response = await this.#dispatcher.run(handler, request.apiVersion, request.body, context);
      const writer = new Writer();
      handler.api.response.write(writer, response, request.apiVersion);
      // The only payloads that handlers put in a reply are slices.
      return { body: await readParts(writer.toParts() as ReplyPart[], writer.length), position: null };
    } catch (error) {
      if (error instanceof RpcError) throw error;
      if (!(error instanceof StorageError)) this.#dispatcher.fail(error, request.clientAddress);
      throw new RpcError(
        error instanceof MalformedMessageError ? "invalid" : "unavailable",
        errorMessage(error),
      );
    } finally {
      for (const slice of context.slices) slice.release();
      this.#inFlight.delete(origin);
      if (this.#inFlight.size === 0) this.#onIdle?.();
    }
  }

  /** Takes no more requests, and gives those under way a moment to be answered. */
  async close(graceMs: number): Promise<void> {
    this.#isClosed = true;
    if (this.#inFlight.size === 0) return;
    await new Promise<void>((resolve) => {
      const timer = this.#dispatcher.broker.host.clock.after(graceMs, resolve);
      this.#onIdle = (): void => {
        timer.cancel();
        resolve();
      };
      for (const origin of this.#inFlight) origin.abort();
    });
  }

  /** An envelope has no connection to mute, so a caller that is over its quota waits here. */
  async #awaitQuota(
    { api }: ApiHandler<RequestContext>,
    { broker, caller, origin }: RequestContext,
  ): Promise<void> {
    for (;;) {
      const throttleMs = this.#dispatcher.remainingThrottleMs(api, caller);
      if (throttleMs === 0) return;
      if (origin.signal.aborted || this.#throttled >= MAX_THROTTLED) {
        throw new RpcError("unavailable", `The caller is over its quota for another ${throttleMs} ms.`);
      }
      this.#throttled++;
      await sleep(broker.host.clock, throttleMs, origin.signal);
      this.#throttled--;
    }
  }

  #handlerFor(envelope: ForwardRequest | ConditionalEnvelope): ApiHandler<RequestContext> {
    const { apiKey, apiVersion } = envelope;
    if (this.#isClosed) throw new RpcError("unavailable", "The broker is stopping.");
    const handler = HANDLERS.lookup(apiKey, apiVersion);
    if (handler === undefined)
      throw new RpcError("invalid", `API ${apiKey} is not served at version ${apiVersion}.`);
    if (!("condition" in envelope)) return handler;
    if (apiKey !== Produce.key) throw new RpcError("invalid", "Only a Produce can have a condition.");
    return conditionalProduce(envelope.condition, this.#barrier);
  }
}

async function readParts(parts: readonly ReplyPart[], length: number): Promise<Buffer> {
  const [first] = parts;
  if (parts.length === 1 && Buffer.isBuffer(first)) return first;
  const body = Buffer.allocUnsafe(length);
  let at = 0;
  for (const part of parts) {
    if (Buffer.isBuffer(part)) part.copy(body, at);
    else await readVerified(part, body.subarray(at, at + part.length));
    at += part.length;
  }
  return body;
}

async function readVerified(slice: Slice, target: Buffer): Promise<void> {
  await slice.readInto(target);
  if (!slice.verify(target)) throw new StorageError("damaged", "The records on disk are damaged.");
}
