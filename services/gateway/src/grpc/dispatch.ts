import { Metadata, type StatusObject, status } from "@grpc/grpc-js";
import { unlessAborted } from "@millrace/runtime";
import protobuf from "protobufjs";
import { checkBounds, countItems, MAX_ITEMS } from "../api/bounds.ts";
import type { Modules } from "../api/methods.ts";
import { encode, type Rpc, toPlainObject } from "../api/protos.ts";
import type { ServerContext } from "../api/server-context.ts";
import type { Call } from "../calls/call.ts";
import { identify } from "../calls/identity.ts";
import type { Allocation } from "../limits/memory-budget.ts";
import { GatewayError, invalid, toGatewayError } from "../messages/errors.ts";
import { CallMemory, type GrpcStream } from "./call-memory.ts";

const MAX_DETAILS_BYTES = 1000;

/** What a list item takes once it is an object. */
const ITEM_BYTES = 150;
/** A smaller message cannot have enough items to matter. */
const MIN_COUNTED_BYTES = 16 * 1024;

function parsed<Result>(type: protobuf.Type, parse: () => Result): Result {
  try {
    return parse();
  } catch {
    throw invalid("request", `it is not a ${type.name}.`);
  }
}

function itemsIn(type: protobuf.Type, bytes: Buffer): number {
  if (bytes.length < MIN_COUNTED_BYTES) return 0;
  const count = parsed(type, () => countItems(type, protobuf.Reader.create(bytes), bytes.length));
  if (count > MAX_ITEMS) throw invalid("request", `its lists have more than ${MAX_ITEMS} items in all.`);
  return count;
}

function decode(type: protobuf.Type, bytes: Buffer): object {
  const message = parsed(type, () => type.decode(bytes));
  return checkBounds(type, toPlainObject(type, message));
}

function statusOf({ code, message, failure }: GatewayError): StatusObject {
  const metadata = new Metadata();
  if (failure.field !== "") metadata.set("millrace-field", failure.field);
  if (failure.kafkaError !== "") metadata.set("millrace-kafka-error", failure.kafkaError);
  if (failure.outcomeUnknown) metadata.set("millrace-outcome-unknown", "true");
  if (failure.endOffset !== undefined) metadata.set("millrace-end-offset", String(failure.endOffset));
  return {
    code: status[code],
    details: Buffer.from(message).toString("utf8", 0, MAX_DETAILS_BYTES),
    metadata,
  };
}

async function* requestsOf(
  rpc: Rpc,
  stream: GrpcStream,
  call: Call,
  memory: Allocation,
): AsyncGenerator<object> {
  try {
    // The plain iterator would destroy the sending side too when the client closes its own.
    for await (const bytes of stream.iterator({ destroyOnReturn: false })) {
      const objectBytes = itemsIn(rpc.request, bytes) * ITEM_BYTES;
      memory.add(objectBytes);
      call.signal.throwIfAborted();
      yield decode(rpc.request, bytes);
      memory.release(bytes.length + objectBytes);
    }
  } catch (error) {
    throw error instanceof GatewayError ? error : new GatewayError("CANCELLED", "The stream has ended.");
  }
}

async function firstOf(requests: AsyncIterable<object>): Promise<object> {
  for await (const request of requests) return request;
  throw invalid("request", "none was sent.");
}

/** Resolves when the response has left. */
function send(rpc: Rpc, stream: GrpcStream, memory: Allocation, response: object): Promise<void> {
  const bytes = encode(rpc.response, response);
  // gRPC keeps a copy with its own header in front.
  const heldBytes = memory.chargeForRecords(bytes.length * 2);
  memory.add(heldBytes);
  return new Promise((resolve) =>
    stream.write(bytes, () => {
      memory.release(heldBytes);
      resolve();
    }),
  );
}

async function run(
  rpc: Rpc,
  stream: GrpcStream,
  call: Call,
  memory: Allocation,
  modules: Modules,
): Promise<void> {
  const { method } = rpc;
  const requests = requestsOf(rpc, stream, call, memory);
  // Each response waits for the one before to leave, so a client that does not read holds only one.
  const sendAll = async (responses: AsyncIterable<object>): Promise<void> => {
    for await (const response of responses) {
      call.signal.throwIfAborted();
      await unlessAborted(send(rpc, stream, memory, response), call.signal);
    }
  };
  if (method.kind === "bidi") return sendAll(method.run(call, requests, modules));
  const request = await firstOf(requests);
  if (method.kind === "serverStream") return sendAll(method.run(call, request, modules));
  const response = await method.run(call, request, modules);
  if (!call.signal.aborted) void send(rpc, stream, memory, response);
}

/**
 * Serves one call as its authenticated caller. Every method is served as a stream, which is the same on
 * the wire: for a unary one, gRPC would hold the whole request before anyone had looked at its credentials.
 */
export async function serveCall(context: ServerContext, rpc: Rpc, stream: GrpcStream): Promise<void> {
  const { clock, metrics } = context.host;
  const startMs = clock.monotonicMs();
  const isStream = rpc.method.kind === "bidi" || rpc.method.kind === "serverStream";
  const memory = new CallMemory(context.memory, clock, stream);
  let call: Call | undefined;
  let code = "OK";
  try {
    const identity = await identify(context, stream.getPeer(), (name) =>
      stream.metadata.get(name)[0]?.toString(),
    );
    call = context.calls.begin(identity, isStream ? "stream" : "request");
    memory.allocation.principal = identity.principal;
    memory.onEvicted = call.end;
    if (stream.cancelled) call.end();
    stream.on("cancelled", () => call?.end());
    await unlessAborted(run(rpc, stream, call, memory.allocation, context.modules), call.signal);
    stream.end();
  } catch (error) {
    const failure = toGatewayError(error, context.host);
    code = failure.code;
    stream.emit("error", statusOf(failure));
  }
  call?.end();
  metrics.counter("millrace_gateway_calls_total", rpc.name, code).add();
  const seconds = (clock.monotonicMs() - startMs) / 1000;
  if (!isStream) metrics.histogram("millrace_gateway_request_seconds", rpc.name).observe(seconds);
}
