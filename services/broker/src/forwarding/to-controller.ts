import type { ClusterLink } from "@millrace/membership";
import {
  type Api,
  decodeResponse,
  ErrorCode,
  errorName,
  errorResponse,
  type Input,
} from "@millrace/protocol";
import { buildEnvelope, EnvelopeService, RpcError, sendEnvelope } from "@millrace/rpc";
import { MAX_WAIT_MS } from "../purgatory/purgatory.ts";
import type { ForwardingContext } from "./context.ts";

/** For a request with no timeout of its own. It is below the 30 s that most clients wait. */
const DEFAULT_TIMEOUT_MS = 20_000;
/** Lets the controller's own answer to a timeout arrive first. */
const MARGIN_MS = 1000;
const CATCH_UP_MS = 5000;
const IN_DOUBT = "The request may yet take effect.";

function timeoutReason(link: ClusterLink): string {
  if (link.zooKeeper.problem !== undefined) return link.zooKeeper.problem;
  return link.isCurrent ? "The controller did not answer in time." : "No controller is active.";
}

export function throttleTimeOf(response: unknown): number {
  return (response as { throttleTimeMs?: number } | undefined)?.throttleTimeMs ?? 0;
}

/** When this resolves with a response, this broker's image shows what the request changed, and its new replicas serve. */
export async function callController<Request, Response>(
  context: ForwardingContext,
  api: Api<Request, Response>,
  version: number,
  request: NoInfer<Input<Request>>,
  timeoutMs: number,
): Promise<Response | ErrorCode> {
  const { link, host } = context.broker;
  const envelope = buildEnvelope(host.clock, { api, version, request, origin: context.caller, timeoutMs });
  try {
    const { body, position } = await sendEnvelope(host.clock, link, envelope, timeoutMs, (each, leftMs) =>
      link.callController(EnvelopeService.forward, each, leftMs),
    );
    if (position) await link.reached(position, CATCH_UP_MS);
    await context.broker.replicas.whenOpened();
    return decodeResponse(api, version, body);
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return error.failure === "invalid" ? ErrorCode.INVALID_REQUEST : ErrorCode.REQUEST_TIMED_OUT;
  }
}

/** The handler of an API that the controller serves. */
export function toController<Request extends object, Response>(
  api: Api<Request, Response>,
): (request: Request, context: ForwardingContext, version: number) => Promise<Input<Response>> {
  return async (request, context, version) => {
    const askedMs = "timeoutMs" in request && typeof request.timeoutMs === "number" ? request.timeoutMs : 0;
    const timeoutMs = askedMs > 0 ? Math.min(askedMs, MAX_WAIT_MS) + MARGIN_MS : DEFAULT_TIMEOUT_MS;
    const { host, link } = context.broker;
    const fail = (errorCode: ErrorCode, message: string): Input<Response> => {
      host.metrics.counter("millrace_broker_errors_total", api.name, errorName(errorCode)).add();
      return errorResponse(api, request, errorCode, message, version);
    };
    const response = await link.zooKeeper.whileUp<Response | ErrorCode | string>(
      () => callController(context, api, version, request as Input<Request>, timeoutMs),
      (wasSent) => (wasSent ? `${timeoutReason(link)} ${IN_DOUBT}` : timeoutReason(link)),
    );
    if (typeof response === "string") return fail(ErrorCode.REQUEST_TIMED_OUT, response);
    if (typeof response !== "number") {
      // The controller applies controller_mutation_rate, and only a broker can hold a client's connection back.
      if (throttleTimeOf(response) > 0) context.origin.throttle(throttleTimeOf(response));
      return response as Input<Response>;
    }
    const errorCode = response as ErrorCode;
    return errorCode === ErrorCode.REQUEST_TIMED_OUT
      ? fail(errorCode, `${timeoutReason(link)} ${IN_DOUBT}`)
      : fail(errorCode, "The controller could not read the request.");
  };
}
