import { Metadata, type ServerDuplexStream, type StatusObject, status } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { checkBounds, countItems, MAX_ITEMS } from "../api/bounds.ts";
import { type Front, identify } from "../api/front.ts";
import { encode, plain, type Rpc } from "../api/schema.ts";
import type { Call } from "../core/core.ts";
import { GatewayError, invalid } from "../core/failure.ts";
import { unlessAborted } from "../core/waiting.ts";

type Wire = ServerDuplexStream<Buffer, Buffer>;

const MAX_DETAILS_BYTES = 1000;

function decode(type: protobuf.Type, bytes: Buffer): object {
  let message: protobuf.Message | undefined;
  try {
    const isSmall =
      bytes.length <= MAX_ITEMS || countItems(type, protobuf.Reader.create(bytes), bytes.length) <= MAX_ITEMS;
    message = isSmall ? type.decode(bytes) : undefined;
  } catch {
    throw invalid("request", `it is not a ${type.name}.`);
  }
  if (message === undefined) throw invalid("request", `its lists have more than ${MAX_ITEMS} items in all.`);
  return checkBounds(type, plain(type, message));
}

function statusOf({ code, message, failure }: GatewayError): StatusObject {
  const metadata = new Metadata();
  if (failure.field !== "") metadata.set("millrace-field", failure.field);
  if (failure.kafkaError !== "") metadata.set("millrace-kafka-error", failure.kafkaError);
  if (failure.outcomeUnknown) metadata.set("millrace-outcome-unknown", "true");
  return {
    code: status[code],
    details: Buffer.from(message).toString("utf8", 0, MAX_DETAILS_BYTES),
    metadata,
  };
}

async function* requestsOf(rpc: Rpc, wire: Wire): AsyncGenerator<object> {
  try {
    // The plain iterator would destroy the sending side too when the client closes its own.
    for await (const bytes of wire.iterator({ destroyOnReturn: false })) yield decode(rpc.request, bytes);
  } catch (error) {
    throw error instanceof GatewayError ? error : new GatewayError("CANCELLED", "The stream has ended.");
  }
}

async function firstOf(requests: AsyncIterable<object>): Promise<object> {
  for await (const request of requests) return request;
  throw invalid("request", "none was sent.");
}

/** Each response waits for the one before to leave, so a client that does not read holds only one. */
async function sendAll(rpc: Rpc, wire: Wire, call: Call, responses: AsyncIterable<object>): Promise<void> {
  for await (const response of responses) {
    call.signal.throwIfAborted();
    await unlessAborted(
      new Promise((resolve) => wire.write(encode(rpc.response, response), resolve)),
      call.signal,
    );
  }
}

async function run(rpc: Rpc, wire: Wire, call: Call): Promise<void> {
  const { method } = rpc;
  const requests = requestsOf(rpc, wire);
  if (method.kind === "bidi") return sendAll(rpc, wire, call, method.run(call, requests));
  const request = await firstOf(requests);
  if (method.kind === "serverStream") return sendAll(rpc, wire, call, method.run(call, request));
  const response = await method.run(call, request);
  if (!call.signal.aborted) wire.write(encode(rpc.response, response));
}

/**
 * Serves one call as its authenticated caller. Every method is served as a stream, which is the same on
 * the wire: for a unary one, gRPC would hold the whole request before anyone had looked at its credentials.
 */
export async function serveCall(front: Front, rpc: Rpc, wire: Wire): Promise<void> {
  const { clock, metrics } = front.host;
  const startMs = clock.monotonicMs();
  const isStream = rpc.method.kind === "bidi" || rpc.method.kind === "serverStream";
  let call: Call | undefined;
  let code = "OK";
  try {
    const identity = await identify(front, wire.getPeer(), (name) => wire.metadata.get(name)[0]?.toString());
    call = front.core.begin(identity, isStream ? "stream" : "request");
    if (wire.cancelled) call.end();
    wire.on("cancelled", () => call?.end());
    await unlessAborted(run(rpc, wire, call), call.signal);
    wire.end();
  } catch (error) {
    const failure = front.core.explain(error);
    code = failure.code;
    wire.emit("error", statusOf(failure));
  }
  call?.end();
  metrics.counter("millrace_gateway_calls_total", rpc.name, code).add();
  const seconds = (clock.monotonicMs() - startMs) / 1000;
  if (!isStream) metrics.histogram("millrace_gateway_request_seconds", rpc.name).observe(seconds);
}
