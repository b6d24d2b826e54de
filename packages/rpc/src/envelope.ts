import {
  type Api,
  decodeResponse,
  encodeRequest,
  type HandlerTable,
  type Input,
  MalformedMessageError,
  type MaybePromise,
  serveBody,
} from "@millrace/protocol";
import type { Clock, Host } from "@millrace/runtime";
import { PeerClockEstimate, ReceiverClock } from "./deadline-clocks.ts";
import type { ForwardRequest, ForwardResponse } from "./messages.ts";
import { EnvelopeService } from "./methods.ts";
import { type Call, type Channel, type Route, RpcError, serveUnary } from "./transport.ts";

/** Who a request is made for. */
export type Origin = Pick<ForwardRequest, "principal" | "clientAddress" | "clientId">;

const OWN_REQUEST: Origin = { principal: "", clientAddress: "", clientId: "" };

export interface ForwardOptions<Request, Response> {
  readonly api: Api<Request, Response>;
  readonly version: number;
  readonly request: NoInfer<Input<Request>>;
  /** Left out, the service acts for itself. */
  readonly origin?: Origin;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

export function buildEnvelope<Request, Response>(
  clock: Clock,
  options: ForwardOptions<Request, Response>,
): ForwardRequest {
  const { api, version, request, origin = OWN_REQUEST, timeoutMs } = options;
  return {
    apiKey: api.key,
    apiVersion: version,
    body: encodeRequest(api, version, request),
    principal: origin.principal,
    clientAddress: origin.clientAddress,
    clientId: origin.clientId,
    deadlineMs: clock.nowMs() + Math.ceil(timeoutMs),
    fence: null,
  };
}

/** The first send only learns the receiver's clock. A restart or a clock step can cost another. */
const MAX_SENDS = 4;
const peerClocks = new WeakMap<object, PeerClockEstimate>();

/**
 * Sends an envelope. It is handled at most once, and never after its `deadlineMs` or the timeout.
 * It is sent again only when the receiver answers that it left it unhandled, as it does at first contact.
 * `peer` is any object that stands for the route to the receiver, such as a channel. Rejects with an RpcError.
 */
export async function sendEnvelope(
  clock: Clock,
  peer: object,
  envelope: ForwardRequest,
  timeoutMs: number,
  send: (envelope: ForwardRequest, timeoutMs: number) => Promise<ForwardResponse>,
): Promise<ForwardResponse> {
  const peerClock = peerClocks.get(peer) ?? new PeerClockEstimate();
  peerClocks.set(peer, peerClock);
  const startMs = clock.monotonicMs();
  const expiresAtMs = startMs + Math.min(timeoutMs, envelope.deadlineMs - clock.nowMs());
  for (let sends = 0, sentAtMs = startMs; sends < MAX_SENDS && sentAtMs < expiresAtMs; sends++) {
    const expiry = peerClock.translate(expiresAtMs, sentAtMs);
    const response = await send({ ...envelope, expiry }, timeoutMs - (sentAtMs - startMs));
    const receivedAtMs = clock.monotonicMs();
    if (response.repliedAt) peerClock.update(response.repliedAt, sentAtMs, receivedAtMs);
    if (!response.isExpired) return response;
    sentAtMs = receivedAtMs;
  }
  throw new RpcError("deadline", "the request came too late");
}

/** Sends a Kafka request to another service, once. Rejects with an RpcError. */
export async function forward<Request, Response>(
  clock: Clock,
  channel: Channel,
  options: ForwardOptions<Request, Response>,
): Promise<Response> {
  const { api, version, timeoutMs, signal } = options;
  const { body } = await sendEnvelope(
    clock,
    channel,
    buildEnvelope(clock, options),
    timeoutMs,
    (envelope, leftMs) => channel.call(EnvelopeService.forwardMultiplexed, envelope, leftMs, signal),
  );
  return decodeResponse(api, version, body);
}

const LATE_WARNING_EVERY_MS = 10_000;

const NO_BODY = Buffer.alloc(0);

/** `expiresAtMs` is on this service's monotonic clock, and the envelope's `deadlineMs` on its wall clock. */
export type EnvelopeHandler<Envelope = ForwardRequest> = (
  envelope: Envelope,
  call: Call,
  expiresAtMs: number,
) => MaybePromise<ForwardResponse>;

/** Serves envelopes that each come in a call of their own. */
export function serveEnvelope(host: Pick<Host, "clock" | "logger">, handle: EnvelopeHandler): Route {
  return serveUnary(EnvelopeService.forward, withEnvelopeChecks(host, handle));
}

/** Wraps a handler to drop envelopes that are late, and to reject those that are malformed. */
export function withEnvelopeChecks<Envelope extends ForwardRequest>(
  { clock, logger }: Pick<Host, "clock" | "logger">,
  handle: EnvelopeHandler<Envelope>,
): (envelope: Envelope, call: Call) => Promise<ForwardResponse> {
  const receiverClock = new ReceiverClock(clock);
  let warnedAtMs = Number.NEGATIVE_INFINITY;
  const tooLate = (lateMs: number): RpcError => {
    // Nothing else would show that the wall clock of a sender with no expiry disagrees with this one.
    if (clock.monotonicMs() - warnedAtMs >= LATE_WARNING_EVERY_MS) {
      warnedAtMs = clock.monotonicMs();
      logger.warn(
        `Dropped a request that came ${lateMs} ms after its deadline. If this goes on, the machines' clocks differ: synchronize them, or upgrade the older services.`,
      );
    }
    return new RpcError("deadline", "the request came too late");
  };
  return async (envelope, call) => {
    const { expiry } = envelope;
    const now = receiverClock.read();
    const leftMs = expiry ? expiry.monotonicMs - now.monotonicMs : envelope.deadlineMs - clock.nowMs();
    if (expiry && (expiry.clockId !== now.clockId || leftMs < 0))
      return { body: NO_BODY, position: null, repliedAt: now, isExpired: true };
    if (leftMs < 0) throw tooLate(-leftMs);
    try {
      const deadlineMs = clock.nowMs() + Math.floor(leftMs);
      const response = await handle({ ...envelope, deadlineMs }, call, now.monotonicMs + leftMs);
      return expiry ? { ...response, repliedAt: receiverClock.read() } : response;
    } catch (error) {
      throw error instanceof MalformedMessageError ? new RpcError("invalid", error.message) : error;
    }
  };
}

/** Runs an envelope through its handler, and gives the response's body. */
export function handleEnvelope<Context>(
  handlers: HandlerTable<Context>,
  { apiKey, apiVersion, body }: ForwardRequest,
  context: Context,
): MaybePromise<Buffer> {
  const handler = handlers.lookup(apiKey, apiVersion);
  if (handler === undefined) throw new RpcError("invalid", `API ${apiKey} v${apiVersion} is not served here`);
  return serveBody(handler, apiVersion, body, context);
}
