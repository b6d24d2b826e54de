import {
  Metadata,
  type ServerDuplexStream,
  type ServerUnaryCall,
  type ServerWritableStream,
  type StatusObject,
  type sendUnaryData,
  status,
  type UntypedHandleCall,
} from "@grpc/grpc-js";
import protobuf from "protobufjs";
import { checkBounds, countItems, MAX_ITEMS } from "../api/bounds.ts";
import { type Front, identify } from "../api/front.ts";
import { encode, plain, type Rpc } from "../api/schema.ts";
import type { Call, CallKind } from "../core/core.ts";
import { GatewayError, invalid } from "../core/failure.ts";
import { unlessAborted } from "../core/waiting.ts";

type UnaryCall = ServerUnaryCall<Buffer, Buffer>;
type Wire = Pick<UnaryCall, "getPeer" | "metadata" | "cancelled"> & {
  on(event: "cancelled", action: () => void): unknown;
};
type StreamCall = ServerWritableStream<Buffer, Buffer> | ServerDuplexStream<Buffer, Buffer>;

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

/** Runs a call as its authenticated caller, and gives the status that it failed with, if it did. */
async function serve(
  front: Front,
  rpc: Rpc,
  wire: Wire,
  kind: CallKind,
  work: (call: Call) => Promise<void>,
): Promise<StatusObject | undefined> {
  const { clock, metrics } = front.host;
  const startMs = clock.monotonicMs();
  let call: Call | undefined;
  let failure: GatewayError | undefined;
  try {
    const identity = await identify(front, wire.getPeer(), (name) => wire.metadata.get(name)[0]?.toString());
    call = front.core.begin(identity, kind);
    if (wire.cancelled) call.end();
    wire.on("cancelled", () => call?.end());
    await unlessAborted(work(call), call.signal);
  } catch (error) {
    failure = front.core.explain(error);
  }
  call?.end();
  metrics.counter("millrace_gateway_calls_total", rpc.name, failure?.code ?? "OK").add();
  if (kind === "request")
    metrics
      .histogram("millrace_gateway_request_seconds", rpc.name)
      .observe((clock.monotonicMs() - startMs) / 1000);
  return failure && statusOf(failure);
}

async function* requestsOf(rpc: Rpc, wire: ServerDuplexStream<Buffer, Buffer>): AsyncGenerator<object> {
  try {
    // The plain iterator would destroy the sending side too when the client closes its own.
    for await (const bytes of wire.iterator({ destroyOnReturn: false })) yield decode(rpc.request, bytes);
  } catch (error) {
    throw error instanceof GatewayError ? error : new GatewayError("CANCELLED", "The stream has ended.");
  }
}

/** Each response waits for the one before to leave, so a client that does not read holds only one. */
async function sendAll(
  rpc: Rpc,
  wire: StreamCall,
  call: Call,
  responses: AsyncIterable<object>,
): Promise<void> {
  for await (const response of responses) {
    call.signal.throwIfAborted();
    await unlessAborted(
      new Promise((resolve) => wire.write(encode(rpc.response, response), resolve)),
      call.signal,
    );
  }
}

function finish(wire: StreamCall, failure: StatusObject | undefined): void {
  if (failure) wire.emit("error", failure);
  else wire.end();
}

/** The handler of one method, and gRPC's name for its kind. Messages reach it as bytes. */
export function handlerOf(front: Front, rpc: Rpc): [handler: UntypedHandleCall, kind: string] {
  const { method } = rpc;
  if (method.kind === "bidi") {
    const handler = async (wire: ServerDuplexStream<Buffer, Buffer>): Promise<void> =>
      finish(
        wire,
        await serve(front, rpc, wire, "stream", (call) =>
          sendAll(rpc, wire, call, method.run(call, requestsOf(rpc, wire))),
        ),
      );
    return [handler, method.kind];
  }
  if (method.kind === "serverStream") {
    const handler = async (wire: ServerWritableStream<Buffer, Buffer>): Promise<void> =>
      finish(
        wire,
        await serve(front, rpc, wire, "stream", (call) =>
          sendAll(rpc, wire, call, method.run(call, decode(rpc.request, wire.request))),
        ),
      );
    return [handler, method.kind];
  }
  const handler = async (wire: UnaryCall, reply: sendUnaryData<Buffer>): Promise<void> => {
    const failure = await serve(front, rpc, wire, "request", async (call) => {
      const response = await method.run(call, decode(rpc.request, wire.request));
      if (!call.signal.aborted) reply(null, encode(rpc.response, response));
    });
    if (failure) reply(failure);
  };
  return [handler, "unary"];
}
