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
import type { ForwardRequest, ForwardResponse } from "./messages.ts";
import { EnvelopeService } from "./methods.ts";
import { type Call, type Channel, type Route, RpcError, serveUnary } from "./transport.ts";

/** Who a request is made for. */
export type Origin = Pick<ForwardRequest, "principal" | "clientAddress" | "clientId">;

const OWN_REQUEST: Origin = { principal: "", clientAddress: "", clientId: "" };

export interface Forwarded<Request, Response> {
  readonly api: Api<Request, Response>;
  readonly version: number;
  readonly request: NoInfer<Input<Request>>;
  /** Left out, the service acts for itself. */
  readonly origin?: Origin;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

export function seal<Request, Response>(
  clock: Clock,
  forwarded: Forwarded<Request, Response>,
): ForwardRequest {
  const { api, version, request, origin = OWN_REQUEST, timeoutMs } = forwarded;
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

/** Sends a Kafka request to another service, once. Rejects with an RpcError. */
export async function forward<Request, Response>(
  clock: Clock,
  channel: Channel,
  forwarded: Forwarded<Request, Response>,
): Promise<Response> {
  const { api, version, timeoutMs, signal } = forwarded;
  const { body } = await channel.call(
    EnvelopeService.forwardCarried,
    seal(clock, forwarded),
    timeoutMs,
    signal,
  );
  return decodeResponse(api, version, body);
}

const LATE_WARNING_EVERY_MS = 10_000;

export type EnvelopeHandler = (envelope: ForwardRequest, call: Call) => MaybePromise<ForwardResponse>;

/** Serves envelopes that each come in a call of their own. */
export function serveEnvelope(host: Pick<Host, "clock" | "logger">, handle: EnvelopeHandler): Route {
  return serveUnary(EnvelopeService.forward, guardEnvelopes(host, handle));
}

/** Drops envelopes that are late, and turns down those that are malformed. */
export function guardEnvelopes(
  { clock, logger }: Pick<Host, "clock" | "logger">,
  handle: EnvelopeHandler,
): EnvelopeHandler {
  let warnedAtMs = Number.NEGATIVE_INFINITY;
  const tooLate = (lateMs: number): RpcError => {
    // A deadline is read off the sender's clock, and nothing else would show that the two disagree.
    if (clock.monotonicMs() - warnedAtMs >= LATE_WARNING_EVERY_MS) {
      warnedAtMs = clock.monotonicMs();
      logger.warn(
        `Dropped a request that came ${lateMs} ms after its deadline. If this goes on, the machines' clocks differ: synchronize them.`,
      );
    }
    return new RpcError("deadline", "the request came too late");
  };
  return async (envelope, call) => {
    const lateMs = clock.nowMs() - envelope.deadlineMs;
    if (lateMs > 0) throw tooLate(lateMs);
    try {
      return await handle(envelope, call);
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
