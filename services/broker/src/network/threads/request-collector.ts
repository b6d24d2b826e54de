import type { BlockPayload, Payload, SharedBlocks } from "./shared-blocks.ts";

const PREFIX_BYTES = 4;
/** After this, part of a request is passed on too, so that it comes under the main thread's limits. */
export const MAX_HOLD_MS = 10;

/**
 * Collects one connection's decrypted bytes until a request is whole, so that the main thread is woken
 * once for it and need not copy it. It only chooses where to cut: the main thread still frames the stream.
 */
export class RequestCollector {
  readonly #blocks: SharedBlocks;
  readonly #send: (payload: Payload) => void;
  #block: BlockPayload | undefined;
  #timer: NodeJS.Timeout | undefined;
  #prefix = 0;
  #prefixBytes = 0;
  #missingBytes = 0;

  constructor(blocks: SharedBlocks, send: (payload: Payload) => void) {
    this.#blocks = blocks;
    this.#send = send;
  }

  /** The chunk is free again on return. */
  push(chunk: Buffer): void {
    const end = this.#scan(chunk);
    if (end > 0) {
      const whole = chunk.subarray(0, end);
      const isAppended = this.#block !== undefined && this.#blocks.append(this.#block, whole);
      this.flush();
      if (!isAppended) this.#send(new Uint8Array(whole));
    }
    if (end < chunk.length) this.#hold(chunk.subarray(end));
  }

  readonly flush = (): void => {
    const block = this.#block;
    if (block === undefined) return;
    clearTimeout(this.#timer);
    this.#block = undefined;
    this.#send(block);
  };

  #hold(bytes: Buffer): void {
    if (this.#block !== undefined && this.#blocks.append(this.#block, bytes)) return;
    this.flush();
    const block = this.#blocks.allocate();
    if (block !== undefined && this.#blocks.append(block, bytes)) {
      this.#block = block;
      this.#timer = setTimeout(this.flush, MAX_HOLD_MS);
      return;
    }
    if (block !== undefined) this.#blocks.release(block);
    this.#send(new Uint8Array(bytes));
  }

  /** Where the last request that ends in the chunk does so, or 0. */
  #scan(chunk: Buffer): number {
    let end = 0;
    for (let at = 0; at < chunk.length; ) {
      if (this.#prefixBytes < PREFIX_BYTES) {
        this.#prefix = (this.#prefix << 8) | chunk.readUInt8(at++);
        if (++this.#prefixBytes < PREFIX_BYTES) continue;
        this.#missingBytes = Math.max(this.#prefix, 0);
      }
      const count = Math.min(this.#missingBytes, chunk.length - at);
      at += count;
      this.#missingBytes -= count;
      if (this.#missingBytes > 0) break;
      this.#prefixBytes = 0;
      end = at;
    }
    return end;
  }
}
