import type { Clock, Host } from "@millrace/runtime";
import { type EnvelopeHandler, sendEnvelope, withEnvelopeChecks } from "./envelope.ts";
import type { ForwardRequest, ForwardResponse, WriteCondition } from "./messages.ts";
import { EnvelopeService } from "./methods.ts";
import { type Channel, type Route, RpcError, serveUnary } from "./transport.ts";

/** A Produce that is appended only at an expected offset. */
export type ConditionalEnvelope = ForwardRequest & { readonly condition: WriteCondition };

/** Each route reads its own clock, so what a channel has learnt of this one is kept under another key. */
const clockKeys = new WeakMap<Channel, object>();

/** As `sendEnvelope`. */
export function sendConditionalEnvelope(
  clock: Clock,
  channel: Channel,
  { condition, ...plain }: ConditionalEnvelope,
  { timeoutMs, signal }: { readonly timeoutMs: number; readonly signal?: AbortSignal },
): Promise<ForwardResponse> {
  const key = clockKeys.get(channel) ?? {};
  clockKeys.set(channel, key);
  return sendEnvelope(clock, key, plain, timeoutMs, async (envelope, leftMs) => {
    const { response } = await channel.call(
      EnvelopeService.forwardConditional,
      { envelope, condition },
      leftMs,
      signal,
    );
    if (response === null) throw new RpcError("unavailable", "the reply is empty");
    return response;
  });
}

export function serveConditionalEnvelope(
  host: Pick<Host, "clock" | "logger">,
  handle: EnvelopeHandler<ConditionalEnvelope>,
): Route {
  const checked = withEnvelopeChecks(host, handle);
  return serveUnary(EnvelopeService.forwardConditional, async ({ envelope, condition }, call) => {
    if (envelope === null || condition === null) throw new RpcError("invalid", "the request is incomplete");
    return { response: await checked({ ...envelope, condition }, call) };
  });
}
