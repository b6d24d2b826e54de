import { type Api, decodeResponse, errorName, errorResponse, type Input } from "@millrace/protocol";
import { buildEnvelope, EnvelopeService, sendEnvelope } from "@millrace/rpc";
import type { ForwardingContext } from "./context.ts";
import { isCoordinatorMoving, type OwnerLookup } from "./coordinator-client.ts";
import { type FencedKey, fenceOf, mayForward } from "./fence.ts";

/** Above a coordinator's own wait for a commit, and below the 30 s that most clients wait. */
const DEFAULT_TIMEOUT_MS = 20_000;
/** A rebalance takes as long as its slowest member is allowed. The coordinator keeps that limit. */
export const REBALANCE_TIMEOUT_MS = 60 * 60_000;

export interface ForwardOptions {
  readonly timeoutMs?: number;
  /** For what a client may send as it closes. Anything else is given up when its client goes. */
  readonly outlivesClient?: boolean;
  /** For a call that must never be applied after its client's later ones. */
  readonly fenced?: FencedKey | undefined;
}

export interface ByKeyOptions<Request> extends Omit<ForwardOptions, "fenced"> {
  readonly isFenced?: boolean | ((request: Request) => boolean);
}

/** Looks at the top of a response and, since such an error fails every entry, at the first of each list. */
function hasCoordinatorMovingError(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return false;
  if ("errorCode" in value && typeof value.errorCode === "number" && isCoordinatorMoving(value.errorCode)) {
    return true;
  }
  return Object.values(value).some((field) => Array.isArray(field) && hasCoordinatorMovingError(field[0]));
}

/** Sends a request to a coordinator as its caller. A failure becomes that API's error response. */
export async function toCoordinator<Request, Response>(
  context: ForwardingContext,
  api: Api<Request, Response>,
  version: number,
  request: NoInfer<Request>,
  owner: OwnerLookup,
  { timeoutMs = DEFAULT_TIMEOUT_MS, outlivesClient = false, fenced }: ForwardOptions = {},
): Promise<Input<Response>> {
  const { broker, caller, origin } = context;
  const { clock } = broker.host;
  const envelope = buildEnvelope(clock, {
    api,
    version,
    request: request as Input<Request>,
    origin: caller,
    timeoutMs,
  });
  const expiresAtMs = Math.min(
    clock.monotonicMs() + timeoutMs,
    origin.expiresAtMs ?? Number.POSITIVE_INFINITY,
  );
  const response = await broker.coordinators.call<Response>({
    owner,
    signal: outlivesClient ? undefined : origin.signal,
    isCoordinatorMoving: hasCoordinatorMovingError,
    maySend: (isRepeat) =>
      fenced === undefined || (mayForward(context, fenced) && !(isRepeat && origin.signal.aborted)),
    async send(channel, signal) {
      const fence = fenced === undefined ? null : fenceOf(context, fenced);
      const deadlineMs = clock.nowMs() + Math.floor(expiresAtMs - clock.monotonicMs());
      const reply = await sendEnvelope(
        clock,
        channel,
        { ...envelope, deadlineMs, fence },
        timeoutMs,
        (each, leftMs) => channel.call(EnvelopeService.forwardMultiplexed, each, leftMs, signal),
      );
      return decodeResponse(api, version, reply.body);
    },
  });
  if (typeof response !== "number") return response as Input<Response>;
  broker.host.metrics.counter("millrace_broker_errors_total", api.name, errorName(response)).add();
  return errorResponse(api, request, response, null, version);
}

/** The handler of an API with one key, which names a group or a transaction in this internal topic. */
export function toCoordinatorByKey<Request, Response>(
  api: Api<Request, Response>,
  topic: string,
  keyOf: (request: Request) => string,
  { isFenced, ...options }: ByKeyOptions<Request> = {},
): (request: Request, context: ForwardingContext, version: number) => Promise<Input<Response>> {
  return (request, context, version) => {
    const key = keyOf(request);
    const owner = context.broker.coordinators.ownerOf(topic, key);
    const needsFence = typeof isFenced === "function" ? isFenced(request) : isFenced;
    const fenced = needsFence ? { topic, key } : undefined;
    return toCoordinator(context, api, version, request, owner, { ...options, fenced });
  };
}
