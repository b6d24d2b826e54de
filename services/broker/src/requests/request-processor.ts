import { type FeatureLevels, newestAcceptedVersion } from "@millrace/metadata";
import {
  type ApiHandler,
  ApiVersions,
  decodeRequestFrame,
  ErrorCode,
  encodeResponseFrame,
  MalformedMessageError,
  Produce,
  type RequestFrame,
  Writer,
} from "@millrace/protocol";
import type { Timer } from "@millrace/runtime";
import { type Caller, MAX_TOKEN_BYTES } from "@millrace/security";
import { advertisedVersions } from "../apis/api-versions.ts";
import { HANDLERS } from "../apis/index.ts";
import type { RequestContext, RequestOrigin } from "../apis/request-context.ts";
import { ProducerChurn } from "../produce/producer-churn.ts";
import { Login, type SaslListener } from "../sasl/login.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { type PendingReply, type ReplyPart, ReplyQueue } from "./reply-queue.ts";

const MAX_UNANSWERED = 1024;
const MAX_UNANSWERED_BYTES = 1024 * 1024;
/** The memory that one byte of a request takes once it is decoded, records apart. */
const DECODED_BYTES_PER_BYTE = 8;
/** Only records need more. Any other request is copied and decoded whole. */
const MAX_OTHER_REQUEST_BYTES = 16 * 1024 * 1024;
/** The largest token, and the request around it. */
const MAX_LOGIN_REQUEST_BYTES = MAX_TOKEN_BYTES + 1024;

export interface Peer {
  readonly listener: string;
  readonly address: string;
  /** Who its client certificate says it is. On a SASL listener, the login decides instead. */
  readonly principal: string;
}

/** What a processor can do with its connection. */
export interface ClientChannel {
  /** Takes the parts over, and releases the slices among them. */
  send(parts: readonly ReplyPart[]): void;
  /** Says how much memory the requests under way hold. */
  setHeldBytes(bytes: number): void;
  /** Asks for a frame that was not accepted to be offered again. */
  resume(): void;
  /** Reads no more, and closes once what was sent has left. */
  end(): void;
  /** Closes at once. */
  abort(): void;
}

/**
 * Kafka's protocol on one connection. Requests take effect one at a time and in order, as in Kafka,
 * but a produce may start while earlier produces only wait for their replicas.
 */
export class RequestProcessor implements RequestOrigin {
  readonly producerChurn = new ProducerChurn();
  readonly listener: string;
  readonly login: Login | undefined;
  readonly #aborter = new AbortController();
  readonly signal = this.#aborter.signal;
  readonly #dispatcher: Dispatcher;
  readonly #peer: Peer;
  readonly #channel: ClientChannel;
  readonly #replies: ReplyQueue;
  /** The request that is still taking effect. */
  #current: PendingReply | undefined;
  #caller: Caller | undefined;
  #muting: { readonly untilMs: number; readonly timer: Timer } | undefined;
  #isClosing = false;

  constructor(dispatcher: Dispatcher, peer: Peer, channel: ClientChannel, saslListener?: SaslListener) {
    this.login = saslListener && new Login(saslListener, peer.address, () => channel.abort());
    this.listener = peer.listener;
    this.#dispatcher = dispatcher;
    this.#peer = peer;
    this.#channel = channel;
    this.#replies = new ReplyQueue((parts) => channel.send(parts));
  }

  get maxFrameBytes(): number {
    if (this.login?.isPending) return MAX_LOGIN_REQUEST_BYTES;
    return this.#dispatcher.broker.settings["socket.request.max.bytes"];
  }

  /** Whether a request is still to be answered. */
  get isBusy(): boolean {
    return this.#replies.length > 0;
  }

  /** Nothing is read from a muted connection, so a throttled client holds no memory. */
  get isMuted(): boolean {
    return this.#muting !== undefined;
  }

  /** The frame's bytes are reused on return. After a false, it is offered again on `ClientChannel.resume`. */
  offer(frame: Buffer): boolean {
    if (this.#isClosing || this.#current !== undefined || this.isMuted) return false;
    const isProduce = frame.length >= 2 && frame.readInt16BE(0) === Produce.key;
    if (this.#replies.length >= (isProduce ? MAX_UNANSWERED : 1)) return false;
    if (this.#replies.heldBytes > MAX_UNANSWERED_BYTES) return false;

    const reply = this.#replies.reserve();
    this.#current = reply;
    try {
      if (!isProduce && frame.length > MAX_OTHER_REQUEST_BYTES) {
        throw new MalformedMessageError(`Only Produce may be over ${MAX_OTHER_REQUEST_BYTES} bytes`);
      }
      if (this.login?.expectsRawToken) this.#handleToken(this.login, frame, reply);
      else this.#handle(decodeRequestFrame(frame), reply);
    } catch (error) {
      this.#fail(reply, error);
    }
    if (this.#current === reply)
      this.#replies.setHeldBytes(reply, frame.length * (isProduce ? 1 : DECODED_BYTES_PER_BYTE));
    this.#channel.setHeldBytes(this.#replies.heldBytes);
    return true;
  }

  allowNext(heldBytes: number): void {
    if (this.#current !== undefined) this.#replies.setHeldBytes(this.#current, heldBytes);
    this.#current = undefined;
    this.#channel.setHeldBytes(this.#replies.heldBytes);
    this.#channel.resume();
  }

  throttle(delayMs: number): void {
    const { clock } = this.#dispatcher.broker.host;
    const untilMs = clock.monotonicMs() + delayMs;
    if (this.#isClosing || this.login?.isPending || untilMs <= (this.#muting?.untilMs ?? 0)) return;
    this.#muting?.timer.cancel();
    const timer = clock.after(delayMs, () => {
      this.#muting = undefined;
      this.#channel.resume();
    });
    this.#muting = { untilMs, timer };
  }

  /** Answers delayed fetches and the like now. Frames that have already come may still be offered. */
  abortWaits(): void {
    this.#aborter.abort();
  }

  /** Takes no more requests, and ends the connection once those under way are answered. */
  closeWhenIdle(): void {
    if (this.#isClosing) return;
    this.#isClosing = true;
    if (!this.isBusy) this.#channel.end();
  }

  onClose(): void {
    this.#isClosing = true;
    this.#muting?.timer.cancel();
    this.login?.close();
    this.#aborter.abort();
  }

  #handleToken(login: Login, token: Buffer, reply: PendingReply): void {
    login
      .step(token)
      .then((step) => {
        if (step.kind === "refused") this.closeWhenIdle();
        this.#complete(reply, step.kind === "refused" ? [] : [new Writer().bytes(step.reply).toBuffer()]);
      })
      .catch((error: unknown) => this.#dispatcher.broker.host.fatal(error));
  }

  #handle(request: RequestFrame, reply: PendingReply): void {
    if (this.login?.allows(request.apiKey) === false) {
      this.closeWhenIdle();
      this.#complete(reply, []);
      return;
    }
    const handler = HANDLERS.lookup(request.apiKey, request.apiVersion);
    const { finalized } = this.#dispatcher.broker.image.features;
    if (handler === undefined || request.apiVersion > newestAcceptedVersion(handler.api.name, finalized)) {
      this.#complete(reply, unsupportedVersionReply(request, finalized));
      return;
    }
    const context = this.#dispatcher.createContext(this.#callerFor(request.clientId ?? ""), this);
    try {
      const result = this.#dispatcher.run(handler, request.apiVersion, request.body, context);
      if (result instanceof Promise) {
        result.then(
          (response) => this.#sendResponse(reply, handler, request, context, response),
          (error: unknown) => this.#fail(reply, error, context),
        );
      } else this.#sendResponse(reply, handler, request, context, result);
    } catch (error) {
      this.#fail(reply, error, context);
    }
  }

  #sendResponse(
    reply: PendingReply,
    { api }: ApiHandler<RequestContext>,
    request: RequestFrame,
    context: RequestContext,
    response: unknown,
  ): void {
    let parts: ReplyPart[] = [];
    try {
      // The only payloads that handlers put in a reply are slices.
      if (context.responseAction === "send" || context.responseAction === "sendAndClose") {
        parts = encodeResponseFrame(api, request.apiVersion, request.correlationId, response) as ReplyPart[];
      }
    } catch (error) {
      this.#fail(reply, error, context);
      return;
    }
    if (context.responseAction === "close" || context.responseAction === "sendAndClose") this.closeWhenIdle();
    this.#complete(reply, parts);
  }

  /** Earlier requests are still answered, and then the connection closes. */
  #fail(reply: PendingReply, error: unknown, context?: RequestContext): void {
    this.#dispatcher.fail(error, this.#peer.address, context);
    this.closeWhenIdle();
    this.#complete(reply, []);
  }

  #complete(reply: PendingReply, parts: readonly ReplyPart[]): void {
    if (this.#current === reply) this.#current = undefined;
    this.#replies.complete(reply, parts);
    this.#channel.setHeldBytes(this.#replies.heldBytes);
    if (!this.#isClosing) this.#channel.resume();
    else if (!this.isBusy) this.#channel.end();
  }

  #callerFor(clientId: string): Caller {
    const principal = this.login?.principal ?? this.#peer.principal;
    if (this.#caller?.clientId !== clientId || this.#caller.principal !== principal) {
      const identity = { principal, clientAddress: this.#peer.address, clientId };
      this.#caller = this.#dispatcher.broker.callers.of(identity);
    }
    return this.#caller;
  }
}

/** Only ApiVersions has a reply that a client of any version can read. */
function unsupportedVersionReply(
  { apiKey, apiVersion, correlationId }: RequestFrame,
  finalized: FeatureLevels,
): ReplyPart[] {
  if (apiKey !== ApiVersions.key) {
    throw new MalformedMessageError(`API ${apiKey} is not served at version ${apiVersion}`);
  }
  const apiKeys = advertisedVersions(HANDLERS.handlers, finalized).filter(
    (entry) => entry.apiKey === ApiVersions.key,
  );
  const response = { errorCode: ErrorCode.UNSUPPORTED_VERSION, apiKeys };
  return encodeResponseFrame(ApiVersions, 0, correlationId, response) as Buffer[];
}
