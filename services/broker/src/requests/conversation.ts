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
import { HANDLERS } from "../apis/index.ts";
import type { Conversation, Peer, ReplyPart, Wire } from "../network/ports.ts";
import { ProducerChurn } from "../produce/producer-churn.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Exchange, Origin } from "./exchange.ts";
import { type Gate, Login } from "./login.ts";
import { Patience } from "./patience.ts";
import { ReplyQueue, type Turn } from "./reply-queue.ts";

const MAX_UNANSWERED = 1024;
const MAX_UNANSWERED_BYTES = 1024 * 1024;
/** The memory that one byte of a request takes once it is decoded, records apart. */
const DECODED_BYTES_PER_BYTE = 8;
/** Only records need more. Any other request is copied and decoded whole. */
const MAX_OTHER_REQUEST_BYTES = 16 * 1024 * 1024;
/** The largest token, and the request around it. */
const MAX_LOGIN_REQUEST_BYTES = MAX_TOKEN_BYTES + 1024;

/**
 * Kafka's protocol on one connection. Requests take effect one at a time and in order, as in Kafka,
 * but a produce may start while earlier produces only wait for their replicas.
 */
export class KafkaConversation implements Conversation, Origin {
  readonly producerChurn = new ProducerChurn();
  readonly listener: string;
  readonly login: Login | undefined;
  readonly patience = new Patience();
  readonly #dispatcher: Dispatcher;
  readonly #peer: Peer;
  readonly #wire: Wire;
  readonly #replies: ReplyQueue;
  /** The request that is still taking effect. */
  #current: Turn | undefined;
  #caller: Caller | undefined;
  #muting: { readonly untilMs: number; readonly timer: Timer } | undefined;
  #isFinishing = false;

  constructor(dispatcher: Dispatcher, peer: Peer, wire: Wire, gate?: Gate) {
    this.login = gate && new Login(gate, peer.address, () => wire.abort());
    this.listener = peer.listener.name;
    this.#dispatcher = dispatcher;
    this.#peer = peer;
    this.#wire = wire;
    this.#replies = new ReplyQueue((parts) => wire.send(parts));
  }

  get maxFrameBytes(): number {
    if (this.login?.isPending) return MAX_LOGIN_REQUEST_BYTES;
    return this.#dispatcher.broker.settings["socket.request.max.bytes"];
  }

  get isBusy(): boolean {
    return this.#replies.length > 0;
  }

  get isMuted(): boolean {
    return this.#muting !== undefined;
  }

  offer(frame: Buffer): boolean {
    if (this.#isFinishing || this.#current !== undefined || this.isMuted) return false;
    const isProduce = frame.length >= 2 && frame.readInt16BE(0) === Produce.key;
    if (this.#replies.length >= (isProduce ? MAX_UNANSWERED : 1)) return false;
    if (this.#replies.heldBytes > MAX_UNANSWERED_BYTES) return false;

    const turn = this.#replies.reserve();
    this.#current = turn;
    try {
      if (!isProduce && frame.length > MAX_OTHER_REQUEST_BYTES) {
        throw new MalformedMessageError(`Only Produce may be over ${MAX_OTHER_REQUEST_BYTES} bytes`);
      }
      if (this.login?.expectsBareToken) this.#handleToken(this.login, frame, turn);
      else this.#handle(decodeRequestFrame(frame), turn);
    } catch (error) {
      this.#fail(turn, error);
    }
    if (this.#current === turn)
      this.#replies.weigh(turn, frame.length * (isProduce ? 1 : DECODED_BYTES_PER_BYTE));
    this.#wire.account(this.#replies.heldBytes);
    return true;
  }

  allowNext(heldBytes: number): void {
    if (this.#current !== undefined) this.#replies.weigh(this.#current, heldBytes);
    this.#current = undefined;
    this.#wire.account(this.#replies.heldBytes);
    this.#wire.resume();
  }

  throttle(delayMs: number): void {
    const { clock } = this.#dispatcher.broker.host;
    const untilMs = clock.monotonicMs() + delayMs;
    if (this.#isFinishing || this.login?.isPending || untilMs <= (this.#muting?.untilMs ?? 0)) return;
    this.#muting?.timer.cancel();
    const timer = clock.after(delayMs, () => {
      this.#muting = undefined;
      this.#wire.resume();
    });
    this.#muting = { untilMs, timer };
  }

  hurry(): void {
    this.patience.end();
  }

  finish(): void {
    if (this.#isFinishing) return;
    this.#isFinishing = true;
    if (!this.isBusy) this.#wire.end();
  }

  onClose(): void {
    this.#isFinishing = true;
    this.#muting?.timer.cancel();
    this.login?.close();
    this.patience.end();
  }

  #handleToken(login: Login, token: Buffer, turn: Turn): void {
    login
      .step(token)
      .then((step) => {
        if (step.kind === "refused") this.finish();
        this.#settle(turn, step.kind === "refused" ? [] : [new Writer().bytes(step.reply).toBuffer()]);
      })
      .catch((error: unknown) => this.#dispatcher.broker.host.fatal(error));
  }

  #handle(request: RequestFrame, turn: Turn): void {
    if (this.login?.admits(request.apiKey) === false) {
      this.finish();
      this.#settle(turn, []);
      return;
    }
    const handler = HANDLERS.lookup(request.apiKey, request.apiVersion);
    if (handler === undefined) {
      this.#settle(turn, refuseVersion(request));
      return;
    }
    const exchange = this.#dispatcher.begin(this.#callerFor(request.clientId ?? ""), this);
    try {
      const result = this.#dispatcher.run(handler, request.apiVersion, request.body, exchange);
      if (result instanceof Promise) {
        result.then(
          (response) => this.#answer(turn, handler, request, exchange, response),
          (error: unknown) => this.#fail(turn, error, exchange),
        );
      } else this.#answer(turn, handler, request, exchange, result);
    } catch (error) {
      this.#fail(turn, error, exchange);
    }
  }

  #answer(
    turn: Turn,
    { api }: ApiHandler<Exchange>,
    request: RequestFrame,
    exchange: Exchange,
    response: unknown,
  ): void {
    let parts: ReplyPart[] = [];
    try {
      // The only payloads that handlers put in a reply are slices.
      if (exchange.ending === "reply" || exchange.ending === "last reply") {
        parts = encodeResponseFrame(api, request.apiVersion, request.correlationId, response) as ReplyPart[];
      }
    } catch (error) {
      this.#fail(turn, error, exchange);
      return;
    }
    if (exchange.ending === "disconnect" || exchange.ending === "last reply") this.finish();
    this.#settle(turn, parts);
  }

  /** Earlier requests are still answered, and then the connection closes. */
  #fail(turn: Turn, error: unknown, exchange?: Exchange): void {
    this.#dispatcher.fail(error, this.#peer.address, exchange);
    this.finish();
    this.#settle(turn, []);
  }

  #settle(turn: Turn, parts: readonly ReplyPart[]): void {
    if (this.#current === turn) this.#current = undefined;
    this.#replies.fill(turn, parts);
    this.#wire.account(this.#replies.heldBytes);
    if (!this.#isFinishing) this.#wire.resume();
    else if (!this.isBusy) this.#wire.end();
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
function refuseVersion({ apiKey, apiVersion, correlationId }: RequestFrame): ReplyPart[] {
  if (apiKey !== ApiVersions.key) {
    throw new MalformedMessageError(`API ${apiKey} is not served at version ${apiVersion}`);
  }
  const apiKeys = HANDLERS.apiVersions.filter((entry) => entry.apiKey === ApiVersions.key);
  const response = { errorCode: ErrorCode.UNSUPPORTED_VERSION, apiKeys };
  return encodeResponseFrame(ApiVersions, 0, correlationId, response) as Buffer[];
}
