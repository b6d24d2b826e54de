import type { Slice } from "@millrace/storage";
import type { ReplyPart } from "../requests/reply-queue.ts";
import type { MemoryPool } from "./memory-pool.ts";
import type { ClientSocket } from "./socket/client-socket.ts";
import type { DirectSend } from "./socket/socket-handle.ts";

const CHUNK_BYTES = 256 * 1024;
/** Below this, a copy costs less than the extra system calls and packet. */
const MIN_SENDFILE_BYTES = 64 * 1024;
/** Node tells that a full socket has room again only to a write of its own, so it is given this much. */
const PROBE_BYTES = 16 * 1024;

export interface WriterEvents {
  /** Some bytes have left. */
  onSent(bytes: number): void;
  onError(error: unknown): void;
}

/**
 * Sends replies in order, with one write or read under way at a time. Small parts share a write.
 * Records stay in their files until the socket has room, so a stalled client holds one chunk of them.
 */
export class ReplyWriter {
  readonly #socket: ClientSocket;
  readonly #memory: MemoryPool;
  readonly #direct: DirectSend | undefined;
  readonly #events: WriterEvents;
  /** None is empty, so every round of `flush` moves some bytes. */
  readonly #parts: ReplyPart[] = [];
  #next = 0;
  /** How much of the next part has been dealt with. */
  #skip = 0;
  #queuedBytes = 0;
  #heldBytes = 0;
  #chunk: Buffer | undefined;
  #writingBytes = 0;
  #state: "idle" | "reading" | "writing" = "idle";
  #isClosed = false;

  constructor(
    socket: ClientSocket,
    memory: MemoryPool,
    direct: DirectSend | undefined,
    events: WriterEvents,
  ) {
    this.#socket = socket;
    this.#memory = memory;
    this.#direct = direct;
    this.#events = events;
  }

  /** Everything that has not left, in memory or in files. */
  get pendingBytes(): number {
    return this.#queuedBytes + this.#writingBytes;
  }

  get heldBytes(): number {
    return this.#heldBytes + (this.#chunk?.length ?? 0);
  }

  add(parts: readonly ReplyPart[]): void {
    for (const part of parts) {
      if (part.length === 0) {
        if (!Buffer.isBuffer(part)) part.release();
        continue;
      }
      this.#parts.push(part);
      this.#queuedBytes += part.length;
      if (Buffer.isBuffer(part)) this.#hold(part.length);
    }
    if (this.#isClosed) this.close();
  }

  flush(): void {
    while (this.#state === "idle" && !this.#isClosed) {
      const part = this.#parts[this.#next];
      if (part === undefined) return;
      if (Buffer.isBuffer(part) && part.length === this.#queuedBytes && part.length <= CHUNK_BYTES) {
        this.#writeWhole(part);
      } else if (Buffer.isBuffer(part) || !this.#suitsSendFile(part) || !part.isCached()) {
        this.#gather(this.#allocateChunk(CHUNK_BYTES), 0);
      } else if (!this.#sendFromFile(part)) {
        this.#gather(this.#allocateChunk(PROBE_BYTES), 0);
      }
    }
  }

  /** What a read or a write is using is released when that ends. */
  close(): void {
    this.#isClosed = true;
    if (this.#state === "reading") return;
    for (let part = this.#parts[this.#next]; part !== undefined; part = this.#parts[this.#next]) {
      this.#advance(part, part.length - this.#skip);
    }
    if (this.#state === "idle") this.#releaseChunk();
  }

  #suitsSendFile(slice: Slice): boolean {
    return this.#direct !== undefined && slice.fd >= 0 && slice.length - this.#skip >= MIN_SENDFILE_BYTES;
  }

  /** On false, the portable path takes the next bytes, and so either waits for room or meets the error. */
  #sendFromFile(slice: Slice): boolean {
    const wanted = slice.length - this.#skip;
    const sent = this.#direct?.file(this.#socket, slice.fd, slice.position + this.#skip, wanted) ?? 0;
    this.#advance(slice, sent);
    if (sent > 0) this.#events.onSent(sent);
    return sent === wanted;
  }

  #writeWhole(part: Buffer): void {
    const rest = this.#skip === 0 ? part : part.subarray(this.#skip);
    this.#advance(part, rest.length);
    this.#write(rest);
  }

  #gather(chunk: Buffer, from: number): void {
    let filled = from;
    for (let part = this.#parts[this.#next]; part !== undefined; part = this.#parts[this.#next]) {
      const count = Math.min(part.length - this.#skip, chunk.length - filled);
      if (count === 0) break;
      if (Buffer.isBuffer(part)) part.copy(chunk, filled, this.#skip, this.#skip + count);
      else if (filled > 0 && this.#suitsSendFile(part)) break;
      else if (!this.#read(part, chunk, filled, count)) return;
      filled += count;
      this.#advance(part, count);
    }
    this.#write(chunk.subarray(0, filled));
  }

  /** False when the disk must be waited for, or has failed. */
  #read(slice: Slice, chunk: Buffer, at: number, count: number): boolean {
    let reading: void | Promise<void>;
    try {
      reading = slice.readInto(chunk.subarray(at, at + count), this.#skip);
    } catch (error) {
      this.#fail(error);
      return false;
    }
    if (reading === undefined) return true;
    this.#state = "reading";
    reading.then(
      () => this.#afterRead(slice, chunk, at, count),
      (error: unknown) => this.#fail(error),
    );
    return false;
  }

  #afterRead(slice: Slice, chunk: Buffer, at: number, count: number): void {
    this.#state = "idle";
    this.#advance(slice, count);
    if (this.#isClosed) this.close();
    else this.#gather(chunk, at + count);
    this.flush();
  }

  /** Node's stream gets only what the socket has no room for, and meets any error. */
  #write(bytes: Buffer): void {
    const sent = this.#direct?.bytes(this.#socket, bytes) ?? 0;
    if (sent === bytes.length) this.#releaseChunk();
    else {
      this.#state = "writing";
      this.#writingBytes = bytes.length - sent;
      this.#socket.write(bytes.subarray(sent), this.#afterWrite);
    }
    if (sent > 0) this.#events.onSent(sent);
  }

  readonly #afterWrite = (error?: Error | null): void => {
    const sent = this.#writingBytes;
    this.#writingBytes = 0;
    this.#state = "idle";
    this.#releaseChunk();
    if (error) this.#fail(error);
    if (this.#isClosed) return;
    this.flush();
    this.#events.onSent(sent);
  };

  #fail(error: unknown): void {
    this.#state = "idle";
    this.close();
    this.#events.onError(error);
  }

  #advance(part: ReplyPart, bytes: number): void {
    this.#queuedBytes -= bytes;
    this.#skip += bytes;
    if (this.#skip < part.length) return;
    this.#skip = 0;
    if (Buffer.isBuffer(part)) this.#hold(-part.length);
    else part.release();
    // Dropping sent parts in bulk keeps the cost for each one constant.
    if (2 * ++this.#next < this.#parts.length) return;
    this.#parts.splice(0, this.#next);
    this.#next = 0;
  }

  #hold(bytes: number): void {
    this.#heldBytes += bytes;
    if (bytes > 0) this.#memory.reserve(bytes);
    else this.#memory.unreserve(-bytes);
  }

  #allocateChunk(maxBytes: number): Buffer {
    this.#chunk = this.#memory.allocate(Math.min(this.#queuedBytes, maxBytes));
    return this.#chunk;
  }

  #releaseChunk(): void {
    if (this.#chunk !== undefined) this.#memory.release(this.#chunk);
    this.#chunk = undefined;
  }
}
