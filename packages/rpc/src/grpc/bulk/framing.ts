import type { Http2Stream } from "node:http2";
import { errorMessage } from "@millrace/runtime";
import { MAX_MESSAGE_BYTES } from "../base/wire.ts";
import { returnBuffer, takeBuffer } from "./buffer-pool.ts";

/** Before each gRPC message stand a byte that says whether it is compressed, and its length in four. */
const PREFIX_BYTES = 5;

/**
 * Where a message starts in its buffer. Some AMD processors copy 30 times slower to a place that is 1 to 31 bytes
 * further into its page than the source is, which is where a few bytes of headers would put the records.
 */
const MESSAGE_START = 64;

export const CONTENT_TYPE = "application/grpc";

/** Copies each message once, into a pooled buffer, and writes that to the stream. */
export class MessageWriter {
  /** Messages that have not reached the socket. */
  backlog = 0;
  readonly #stream: Http2Stream;

  constructor(stream: Http2Stream) {
    this.#stream = stream;
  }

  write(parts: readonly Buffer[]): void {
    const stream = this.#stream;
    if (!stream.writable) return;
    let length = 0;
    for (const part of parts) length += part.length;
    const buffer = takeBuffer(MESSAGE_START + PREFIX_BYTES + length);
    buffer[MESSAGE_START] = 0;
    let at = buffer.writeUInt32BE(length, MESSAGE_START + 1);
    for (const part of parts) at += part.copy(buffer, at);
    this.backlog++;
    stream.write(buffer.subarray(MESSAGE_START, at), (error) => {
      this.backlog--;
      // The socket may still be sending from a write that was cancelled.
      if (!error && !stream.destroyed) returnBuffer(buffer);
    });
  }
}

export interface MessageSink<Message> {
  deserialize(bytes: Buffer): Message;
  /** The message's buffers are reused on return. */
  onMessage(message: Message): void;
  /** Nothing more is read after this. */
  onMalformed(problem: string): void;
}

/** Cuts a stream's bytes into messages. One that spans chunks is gathered in a pooled buffer. */
export class MessageReader<Message> {
  readonly #sink: MessageSink<Message>;
  readonly #prefix = Buffer.alloc(PREFIX_BYTES);
  #prefixBytes = 0;
  #length = 0;
  #partial: Buffer | undefined;
  #filled = 0;
  #isStopped = false;

  constructor(sink: MessageSink<Message>) {
    this.#sink = sink;
  }

  /** The chunk is free again on return. */
  push(chunk: Buffer, end = chunk.length): void {
    let at = 0;
    while (at < end && !this.#isStopped) {
      const partial = this.#partial;
      at = partial === undefined ? this.#start(chunk, at, end) : this.#extend(partial, chunk, at, end);
    }
  }

  #start(chunk: Buffer, from: number, end: number): number {
    const at = from + chunk.copy(this.#prefix, this.#prefixBytes, from, end);
    this.#prefixBytes += at - from;
    if (this.#prefixBytes < PREFIX_BYTES) return at;
    this.#prefixBytes = 0;
    const length = this.#prefix.readUInt32BE(1);
    if (this.#prefix[0] !== 0) this.#stop("a message is compressed, which this method does not accept");
    else if (length > MAX_MESSAGE_BYTES)
      this.#stop(`a message of ${length} bytes is over the limit of ${MAX_MESSAGE_BYTES}`);
    else if (at + length <= end) {
      this.#deliver(chunk.subarray(at, at + length));
      return at + length;
    } else {
      this.#partial = takeBuffer(length);
      this.#length = length;
      this.#filled = 0;
    }
    return at;
  }

  #extend(partial: Buffer, chunk: Buffer, at: number, end: number): number {
    const count = chunk.copy(partial, this.#filled, at, Math.min(end, at + this.#length - this.#filled));
    this.#filled += count;
    if (this.#filled === this.#length) {
      this.#partial = undefined;
      this.#deliver(partial.subarray(0, this.#length));
      returnBuffer(partial);
    }
    return at + count;
  }

  #deliver(bytes: Buffer): void {
    let message: Message;
    try {
      message = this.#sink.deserialize(bytes);
    } catch (error) {
      this.#stop(`a message cannot be decoded: ${errorMessage(error)}`);
      return;
    }
    this.#sink.onMessage(message);
  }

  #stop(problem: string): void {
    this.#isStopped = true;
    this.#sink.onMalformed(problem);
  }
}
