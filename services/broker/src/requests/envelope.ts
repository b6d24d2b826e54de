import { type ApiHandler, MalformedMessageError, Writer } from "@millrace/protocol";
import { type Call, type ForwardRequest, type ForwardResponse, RpcError } from "@millrace/rpc";
import { errorMessage, sleep } from "@millrace/runtime";
import { type Slice, StorageError } from "@millrace/storage";
import { HANDLERS } from "../apis/index.ts";
import type { ReplyPart } from "../network/ports.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Exchange } from "./exchange.ts";
import { Patience } from "./patience.ts";

/** Requests that wait for their caller's quota. */
const MAX_THROTTLED = 1024;

/** Serves Kafka requests that come from other services, through the handlers that serve sockets. */
export class EnvelopeServer {
  readonly #dispatcher: Dispatcher;
  readonly #underWay = new Set<Patience>();
  #throttled = 0;
  #isClosed = false;
  #onIdle: (() => void) | undefined;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  async serve(request: ForwardRequest, call: Call, expiresAtMs: number): Promise<ForwardResponse> {
    const handler = this.#admit(request);
    const patience = new Patience();
    call.onCancel(() => patience.end());
    this.#underWay.add(patience);
    const caller = this.#dispatcher.broker.callers.of(request);
    const exchange = this.#dispatcher.begin(caller, {
      listener: undefined,
      expiresAtMs,
      patience,
      allowNext() {},
      throttle() {},
    });
    try {
      await this.#serveDebt(handler, exchange);
      const response = await this.#dispatcher.run(handler, request.apiVersion, request.body, exchange);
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
      for (const slice of exchange.slices) slice.release();
      this.#underWay.delete(patience);
      if (this.#underWay.size === 0) this.#onIdle?.();
    }
  }

  /** Takes no more requests, and gives those under way a moment to be answered. */
  async close(graceMs: number): Promise<void> {
    this.#isClosed = true;
    if (this.#underWay.size === 0) return;
    await new Promise<void>((resolve) => {
      const timer = this.#dispatcher.broker.host.clock.after(graceMs, resolve);
      this.#onIdle = (): void => {
        timer.cancel();
        resolve();
      };
      for (const patience of this.#underWay) patience.end();
    });
  }

  /** An envelope has no connection to mute, so a caller that is over its quota waits here. */
  async #serveDebt({ api }: ApiHandler<Exchange>, { broker, caller, origin }: Exchange): Promise<void> {
    for (;;) {
      const debtMs = this.#dispatcher.debtMs(api, caller);
      if (debtMs === 0) return;
      if (origin.patience.isOver || this.#throttled >= MAX_THROTTLED) {
        throw new RpcError("unavailable", `The caller is over its quota for another ${debtMs} ms.`);
      }
      const aborter = new AbortController();
      const stopListening = origin.patience.onOver(() => aborter.abort());
      this.#throttled++;
      await sleep(broker.host.clock, debtMs, aborter.signal);
      this.#throttled--;
      stopListening();
    }
  }

  #admit({ apiKey, apiVersion }: ForwardRequest): ApiHandler<Exchange> {
    if (this.#isClosed) throw new RpcError("unavailable", "The broker is stopping.");
    const handler = HANDLERS.lookup(apiKey, apiVersion);
    if (handler !== undefined) return handler;
    throw new RpcError("invalid", `API ${apiKey} is not served at version ${apiVersion}.`);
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
