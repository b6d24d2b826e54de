import { constants, type ServerHttp2Stream } from "node:http2";
import type { Readable } from "node:stream";
import type { ServerDuplexStream } from "@grpc/grpc-js";
import { type Clock, invariant } from "@millrace/runtime";
import type { Allocation, MemoryBudget } from "../limits/memory-budget.ts";
import type { GatewayError } from "../messages/errors.ts";

export type GrpcStream = ServerDuplexStream<Buffer, Buffer>;

/** How long the status of an evicted call gets to leave, before its stream is reset. */
const STATUS_MS = 200;

/** gRPC keeps it private. `call` is what an interceptor is given. */
export function http2StreamOf(call: object): ServerHttp2Stream {
  const stream: ServerHttp2Stream | undefined = Reflect.get(call, "stream");
  invariant(stream, "a gRPC call has its HTTP/2 stream");
  return stream;
}

/** A stream has no event for bytes that arrive while nobody reads. */
function onPush(readable: Readable, action: (bytes: number) => void): void {
  const push = readable.push.bind(readable);
  readable.push = (chunk: Buffer | null): boolean => {
    if (chunk !== null) action(chunk.length);
    return push(chunk);
  };
}

/** Counts what the libraries hold for one call, from its first byte until its stream closes, which may be after its status. */
export class CallMemory {
  readonly allocation: Allocation;
  /** Set by whoever can end the call. */
  onEvicted: ((reason: GatewayError) => void) | undefined;

  constructor(budget: MemoryBudget, clock: Clock, grpcStream: GrpcStream) {
    const stream = http2StreamOf(Reflect.get(grpcStream, "call"));
    const allocation = budget.open("", (reason) => {
      this.onEvicted?.(reason);
      // A status waits behind the responses that the client has not read.
      clock.after(STATUS_MS, () => {
        stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM);
        stream.destroy();
      });
    });
    this.allocation = allocation;
    if (stream.destroyed) allocation.close();
    stream.once("close", allocation.close);
    // gRPC would read sixteen messages ahead, of any size.
    Reflect.set(Reflect.get(grpcStream, "_readableState"), "highWaterMark", 1);

    let framedBytes = 0;
    const countFrames = (bytes: number): void => {
      framedBytes += bytes;
      allocation.add(bytes);
    };
    countFrames(stream.readableLength);
    onPush(stream, countFrames);
    // A whole message takes the place of its frames, which were smaller if it was compressed.
    onPush(grpcStream, (bytes) => {
      const spentBytes = Math.max(framedBytes - stream.readableLength, 0);
      framedBytes -= spentBytes;
      allocation.release(spentBytes);
      allocation.add(bytes);
    });
  }
}
