import type { Http2Stream } from "node:http2";
import { Socket } from "node:net";

// Node hands over a stream's data as slices of a new buffer for each read of the socket, and freeing those
// takes a full garbage collection every few dozen megabytes. A socket avoids that with the `onread` option.
// An HTTP/2 stream runs on the same code but lacks the option, so this sets the private fields that it would.

interface Handle {
  useUserBuffer?(buffer: Buffer): void;
}

/** Larger than a frame. All streams share it, since each is done with it when its callback returns. */
const CHUNK_BYTES = 64 * 1024;
let chunk: Buffer | undefined;

function symbolOf(owner: object, name: string): symbol | undefined {
  return Object.getOwnPropertySymbols(owner).find(({ description }) => description === name);
}

/**
 * Sends a new stream's data through one reused buffer, instead of its "data" events.
 * Gives false, and leaves the stream as it was, where the runtime lacks those fields.
 */
export function readInPlace(stream: Http2Stream, onData: (chunk: Buffer, bytes: number) => void): boolean {
  const socket = new Socket();
  const [buffer, callback, generator] = ["kBuffer", "kBufferCb", "kBufferGen"].map((name) =>
    symbolOf(socket, name),
  );
  const handleKey = symbolOf(stream, "kHandle");
  const handle: Handle | undefined = handleKey && Reflect.get(stream, handleKey);
  if (!buffer || !callback || !generator || typeof handle?.useUserBuffer !== "function") return false;
  chunk ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
  const onRead = (bytes: number, filled: Buffer): void => onData(filled, bytes);
  Object.assign(stream, { [buffer]: chunk, [callback]: onRead, [generator]: null });
  handle.useUserBuffer(chunk);
  return true;
}
