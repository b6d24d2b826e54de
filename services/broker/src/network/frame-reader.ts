import type { MemoryPool } from "./memory-pool.ts";

const PREFIX_BYTES = 4;
/** A frame gets room for this many times the bytes that have come, never for what it merely declares. */
const GROWTH_FACTOR = 16;
const LOW_MEMORY_GROWTH_FACTOR = 2;
/** A smaller remainder is cheaper to copy than to fetch with a read of its own. */
const MIN_WINDOW_BYTES = 32 * 1024;

export interface FrameSink {
  readonly maxFrameBytes: number;
  /** Takes a frame, whose bytes are reused on return. After a false, it is offered again on `resume`. */
  offer(frame: Buffer): boolean;
  onBadSize(size: number): void;
}

interface PartialFrame {
  readonly size: number;
  buffer: Buffer;
  filled: number;
}

const EMPTY = Buffer.alloc(0);

/** Cuts a byte stream into length-prefixed frames. One that arrives whole is offered where it lies. */
export class FrameReader {
  readonly #memory: MemoryPool;
  readonly #sink: FrameSink;
  #prefix = 0;
  #prefixBytes = 0;
  /** When it is full, the sink has not accepted it yet. */
  #partial: PartialFrame | undefined;
  /** What came behind a frame that was not accepted. */
  #backlog: Buffer[] = [];
  #backlogBytes = 0;
  #isStopped = false;

  constructor(memory: MemoryPool, sink: FrameSink) {
    this.#memory = memory;
    this.#sink = sink;
  }

  get backlogBytes(): number {
    return this.#backlogBytes;
  }

  get heldBytes(): number {
    return (this.#partial?.buffer.length ?? 0) + this.#backlogBytes;
  }

  get unfinished(): object | undefined {
    const partial = this.#partial;
    return partial !== undefined && partial.filled < partial.size ? partial : undefined;
  }

  /** The size of a frame that is being read and has not yet been given room for all of it, or 0. */
  get growingTo(): number {
    const partial = this.#partial;
    return partial !== undefined && partial.buffer.length < partial.size ? partial.size : 0;
  }

  push(chunk: Buffer): void {
    let at = 0;
    while (at < chunk.length && !this.#isStopped) {
      const partial = this.#partial;
      if (partial === undefined) at = this.#start(chunk, at);
      else if (partial.filled < partial.size) at = this.#extend(partial, chunk, at);
      else {
        this.#addToBacklog(chunk.subarray(at));
        return;
      }
    }
  }

  /** Where the next read can go with no copy. Report that read to `fill` before pushing anything else. */
  window(): Buffer | undefined {
    const partial = this.#partial;
    if (partial === undefined) return undefined;
    const end = Math.min(partial.size, partial.buffer.length);
    return end - partial.filled >= MIN_WINDOW_BYTES
      ? partial.buffer.subarray(partial.filled, end)
      : undefined;
  }

  fill(bytes: number): void {
    if (this.#partial === undefined || this.#isStopped) return;
    this.#partial.filled += bytes;
    this.#offerPartial();
  }

  resume(): void {
    if (this.#isStopped || !this.#offerPartial() || this.#backlogBytes === 0) return;
    for (const chunk of this.#takeBacklog()) this.push(chunk);
  }

  stop(): void {
    this.#isStopped = true;
  }

  /** Only once the socket can no longer write into a window, and no frame is on offer. */
  release(): void {
    this.stop();
    this.#takeBacklog();
    this.#dropPartial();
  }

  #start(chunk: Buffer, from: number): number {
    let at = from;
    for (; this.#prefixBytes < PREFIX_BYTES; this.#prefixBytes++) {
      const byte = chunk[at++];
      if (byte === undefined) return chunk.length;
      this.#prefix = (this.#prefix << 8) | byte;
    }
    this.#prefixBytes = 0;
    const size = this.#prefix;
    if (size < 0 || size > this.#sink.maxFrameBytes) {
      this.stop();
      this.#sink.onBadSize(size);
      return chunk.length;
    }
    const end = at + size;
    if (end <= chunk.length && this.#sink.offer(chunk.subarray(at, end))) return end;
    this.#partial = { size, buffer: EMPTY, filled: 0 };
    return this.#copy(this.#partial, chunk, at);
  }

  #extend(partial: PartialFrame, chunk: Buffer, at: number): number {
    const next = this.#copy(partial, chunk, at);
    this.#offerPartial();
    return next;
  }

  #copy(partial: PartialFrame, chunk: Buffer, at: number): number {
    const count = Math.min(chunk.length - at, partial.size - partial.filled);
    if (partial.filled + count > partial.buffer.length) this.#grow(partial, partial.filled + count);
    partial.filled += chunk.copy(partial.buffer, partial.filled, at, at + count);
    return at + count;
  }

  #grow(partial: PartialFrame, neededBytes: number): void {
    const factor = this.#memory.isExhausted ? LOW_MEMORY_GROWTH_FACTOR : GROWTH_FACTOR;
    const old = partial.buffer;
    partial.buffer = this.#memory.allocate(Math.min(partial.size, neededBytes * factor));
    old.copy(partial.buffer, 0, 0, partial.filled);
    if (old !== EMPTY) this.#memory.release(old);
  }

  #offerPartial(): boolean {
    const partial = this.#partial;
    if (partial === undefined || partial.filled < partial.size) return false;
    if (!this.#sink.offer(partial.buffer.subarray(0, partial.size))) return false;
    this.#dropPartial();
    return true;
  }

  #dropPartial(): void {
    const buffer = this.#partial?.buffer ?? EMPTY;
    this.#partial = undefined;
    if (buffer !== EMPTY) this.#memory.release(buffer);
    this.#memory.stopGrowing(this);
  }

  #addToBacklog(bytes: Buffer): void {
    // Joined to a small last chunk, so that single bytes do not each cost a Buffer.
    const last = this.#backlog.at(-1);
    const joins = last !== undefined && last.length < 1024;
    if (joins) this.#backlog.pop();
    this.#backlog.push(Buffer.concat(joins ? [last, bytes] : [bytes]));
    this.#backlogBytes += bytes.length;
    this.#memory.reserve(bytes.length);
  }

  #takeBacklog(): Buffer[] {
    const chunks = this.#backlog;
    this.#memory.unreserve(this.#backlogBytes);
    this.#backlog = [];
    this.#backlogBytes = 0;
    return chunks;
  }
}
