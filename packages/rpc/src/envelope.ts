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
import type { Clock } from "@millrace/runtime";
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
  const { body } = await channel.call(EnvelopeService.forward, seal(clock, forwarded), timeoutMs, signal);
  return decodeResponse(api, version, body);
}

/** Serves envelopes, dropping those that are late and turning down those that are malformed. */
export function serveEnvelope(
  clock: Clock,
  handle: (envelope: ForwardRequest, call: Call) => MaybePromise<ForwardResponse>,
): Route {
  return serveUnary(EnvelopeService.forward, async (envelope, call) => {
    if (clock.nowMs() > envelope.deadlineMs) throw new RpcError("deadline", "the request came too late");
    try {
      return await handle(envelope, call);
    } catch (error) {
      throw error instanceof MalformedMessageError ? new RpcError("invalid", error.message) : error;
    }
  });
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
