import { Metadata, type StatusObject, status } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { checkBounds, countItems, MAX_ITEMS } from "../api/bounds.ts";
import { type Front, identify } from "../api/front.ts";
import { encode, plain, type Rpc } from "../api/schema.ts";
import type { Call } from "../core/core.ts";
import { GatewayError, invalid } from "../core/failure.ts";
import type { Allocation } from "../core/memory-budget.ts";
import { unlessAborted } from "../core/waiting.ts";
import { CallMemory, type Wire } from "./call-memory.ts";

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
  return checkBounds(
    type,
    plain(
      type,
      parsed(type, () => type.decode(bytes)),
    ),
  );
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

async function* requestsOf(rpc: Rpc, wire: Wire, call: Call, memory: Allocation): AsyncGenerator<object> {
  try {
    // The plain iterator would destroy the sending side too when the client closes its own.
    for await (const bytes of wire.iterator({ destroyOnReturn: false })) {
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
function send(rpc: Rpc, wire: Wire, call: Call, memory: Allocation, response: object): Promise<void> {
  const bytes = encode(rpc.response, response);
  // gRPC keeps a copy with its own header in front.
  const heldBytes = call.core.memory.chargeForRecords(bytes.length * 2);
  memory.add(heldBytes);
  return new Promise((resolve) =>
    wire.write(bytes, () => {
      memory.release(heldBytes);
      resolve();
    }),
  );
}

async function run(rpc: Rpc, wire: Wire, call: Call, memory: Allocation): Promise<void> {
  const { method } = rpc;
  const requests = requestsOf(rpc, wire, call, memory);
  // Each response waits for the one before to leave, so a client that does not read holds only one.
  const sendAll = async (responses: AsyncIterable<object>): Promise<void> => {
    for await (const response of responses) {
      call.signal.throwIfAborted();
      await unlessAborted(send(rpc, wire, call, memory, response), call.signal);
    }
  };
  if (method.kind === "bidi") return sendAll(method.run(call, requests));
  const request = await firstOf(requests);
  if (method.kind === "serverStream") return sendAll(method.run(call, request));
  const response = await method.run(call, request);
  if (!call.signal.aborted) void send(rpc, wire, call, memory, response);
}

/**
 * Serves one call as its authenticated caller. Every method is served as a stream, which is the same on
 * the wire: for a unary one, gRPC would hold the whole request before anyone had looked at its credentials.
 */
export async function serveCall(front: Front, rpc: Rpc, wire: Wire): Promise<void> {
  const { clock, metrics } = front.host;
  const startMs = clock.monotonicMs();
  const isStream = rpc.method.kind === "bidi" || rpc.method.kind === "serverStream";
  const memory = new CallMemory(front.core.memory, clock, wire);
  let call: Call | undefined;
  let code = "OK";
  try {
    const identity = await identify(front, wire.getPeer(), (name) => wire.metadata.get(name)[0]?.toString());
    call = front.core.begin(identity, isStream ? "stream" : "request");
    memory.allocation.principal = identity.principal;
    memory.onEvicted = call.end;
    if (wire.cancelled) call.end();
    wire.on("cancelled", () => call?.end());
    await unlessAborted(run(rpc, wire, call, memory.allocation), call.signal);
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
