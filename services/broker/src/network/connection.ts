import { Socket } from "node:net";
import type { ReplyPart } from "../requests/reply-queue.ts";
import type { ClientChannel, Peer, RequestProcessor } from "../requests/request-processor.ts";
import { FrameReader, type FrameSink } from "./frame-reader.ts";
import type { MemoryPool } from "./memory-pool.ts";
import { ReplyWriter } from "./reply-writer.ts";
import type { ClientSocket } from "./socket/client-socket.ts";
import { type DirectSend, readInPlace } from "./socket/socket-handle.ts";

/** Reading goes on this far behind a request that must wait, so that a disconnect is noticed. */
const MAX_BACKLOG_BYTES = 32 * 1024;
/** No request is taken while this much of earlier replies has not left. */
const MAX_PENDING_BYTES = 256 * 1024;
/** A request up to this size never waits for memory, so large ones cannot starve heartbeats and fetches. */
export const SMALL_FRAME_BYTES = 64 * 1024;

/** Small requests never wait, yet their replies can be large. So far over the limit, such a reply is dropped. */
const MAX_EXCESS_BYTES = 128 * 1024 * 1024;
/** Records do not count, since they stay in their files. */
const LARGE_REPLY_BYTES = 1024 * 1024;

export type CloseReason = "client" | "bad_frame" | "idle" | "stalled" | "fault" | "shutdown";

export type ProcessorFactory = (peer: Peer, channel: ClientChannel) => RequestProcessor;

export interface ConnectionOptions {
  readonly memory: MemoryPool;
  readonly createProcessor: ProcessorFactory;
  /** With these two, a socket takes the zero-copy paths. Every connection shares the scratch buffer. */
  readonly scratch?: Buffer | undefined;
  readonly direct?: DirectSend | undefined;
  onClose(connection: Connection, reason: CloseReason, detail: unknown): void;
}

/** Connects a socket to its request processor, and stops reading from it whenever a bound is reached. */
export class Connection implements ClientChannel, FrameSink {
  readonly peer: Peer;
  readonly processor: RequestProcessor;
  /** Bytes read and sent so far. */
  transferredBytes = 0;
  /** Whether reading has stopped until other connections give memory back. */
  awaitsMemory = false;

  readonly #socket: ClientSocket;
  readonly #memory: MemoryPool;
  readonly #reader: FrameReader;
  readonly #writer: ReplyWriter;
  #accountedBytes = 0;
  #isPaused = false;
  /** A step is running or is due, and will deal with whatever has changed. */
  #isStepping = false;
  #hasDeferredFrame = false;
  #shouldOfferAgain = false;
  #hasPeerEnded = false;
  #isEnding = false;
  #closing: { reason: CloseReason; detail: unknown } | undefined;

  constructor(accepted: ClientSocket, peer: Peer, options: ConnectionOptions) {
    this.peer = peer;
    this.#memory = options.memory;
    this.#reader = new FrameReader(options.memory, this);
    this.#socket = this.#startReading(accepted, options.scratch);
    this.#writer = new ReplyWriter(this.#socket, options.memory, options.direct, {
      onSent: (bytes) => this.#onSent(bytes),
      onError: (error) => this.destroy(this.#socket.errored ? "client" : "fault", error),
    });
    this.processor = options.createProcessor(peer, this);
    this.#socket.on("error", (error) => this.destroy("client", error));
    this.#socket.on("end", () => this.#onPeerEnd());
    this.#socket.on("close", () => {
      this.destroy("client");
      this.#reader.release();
      this.#writer.close();
      this.processor.onClose();
      options.onClose(this, this.#closing?.reason ?? "client", this.#closing?.detail);
    });
  }

  get heldBytes(): number {
    return this.#reader.heldBytes + this.#writer.heldBytes + this.#accountedBytes;
  }

  /** The same object for as long as one request is only partly here. */
  get unfinishedFrame(): object | undefined {
    return this.#reader.unfinished;
  }

  get maxFrameBytes(): number {
    return this.processor.maxFrameBytes;
  }

  offer(frame: Buffer): boolean {
    this.#hasDeferredFrame = this.#isCongested() || !this.processor.offer(frame);
    return !this.#hasDeferredFrame;
  }

  onBadSize(size: number): void {
    const detail = `it declared a request of ${size} bytes, and the limit is ${this.maxFrameBytes}`;
    this.#closing ??= { reason: "bad_frame", detail };
    this.processor.abortWaits();
    this.processor.closeWhenIdle();
  }

  send(parts: readonly ReplyPart[]): void {
    // One request of the largest size may always exceed the limit.
    const isFarOverLimit = this.#memory.excessBytes > MAX_EXCESS_BYTES + this.maxFrameBytes;
    this.#writer.add(parts);
    if (isFarOverLimit && this.#writer.heldBytes > LARGE_REPLY_BYTES) {
      this.destroy("stalled", "its reply was large, and queued.max.request.bytes was far exceeded");
    }
    this.#stepSoon();
  }

  setHeldBytes(bytes: number): void {
    if (bytes === this.#accountedBytes) return;
    this.#memory.reserve(bytes);
    this.#memory.unreserve(this.#accountedBytes);
    this.#accountedBytes = bytes;
  }

  resume(): void {
    if (!this.#hasDeferredFrame && !this.#isPaused) return;
    this.#shouldOfferAgain = true;
    this.#stepSoon();
  }

  end(): void {
    this.#isEnding = true;
    this.#reader.stop();
    this.#stepSoon();
  }

  abort(): void {
    this.destroy("client");
  }

  destroy(reason: CloseReason, detail?: unknown): void {
    this.#closing ??= { reason, detail };
    this.#reader.stop();
    this.#socket.destroy();
  }

  #startReading(accepted: ClientSocket, scratch: Buffer | undefined): ClientSocket {
    const inPlace =
      scratch &&
      accepted instanceof Socket &&
      readInPlace(accepted, {
        buffer: () => this.#reader.window() ?? scratch,
        callback: (bytes, into) =>
          this.#onRead(bytes, into === scratch ? scratch.subarray(0, bytes) : undefined),
      });
    return inPlace || accepted.on("data", (chunk: Buffer) => this.#onRead(chunk.length, chunk)).resume();
  }

  #onRead(bytes: number, chunk: Buffer | undefined): boolean {
    this.transferredBytes += bytes;
    this.#isStepping = true;
    if (chunk === undefined) this.#reader.fill(bytes);
    else this.#reader.push(chunk);
    this.#step();
    return !this.#isPaused;
  }

  #onSent(bytes: number): void {
    this.transferredBytes += bytes;
    if (this.#hasDeferredFrame) this.resume();
    else if (this.#isEnding) this.#stepSoon();
  }

  #onPeerEnd(): void {
    this.#hasPeerEnded = true;
    this.processor.abortWaits();
    this.#stepSoon();
  }

  #isCongested(): boolean {
    const pendingBytes = this.#writer.pendingBytes;
    return pendingBytes > MAX_PENDING_BYTES || (pendingBytes > 0 && this.#memory.isExhausted);
  }

  /** Replies that become ready together share one step, and so one write. */
  readonly #stepSoon = (): void => {
    if (this.#isStepping) return;
    this.#isStepping = true;
    process.nextTick(this.#step);
  };

  readonly #step = (): void => {
    if (this.#socket.destroyed) return;
    do {
      if (this.#shouldOfferAgain) {
        this.#shouldOfferAgain = false;
        this.#reader.resume();
      }
      // Requests that came before the client's end are still handled: with acks=0 it waits for nothing.
      if (this.#hasPeerEnded && !this.#hasDeferredFrame) this.processor.closeWhenIdle();
      this.#writer.flush();
    } while (this.#shouldOfferAgain);
    this.#isStepping = false;
    if (this.#isEnding && this.#writer.pendingBytes === 0) this.destroy("client");
    else this.#regulateReading();
  };

  #regulateReading(): void {
    const reader = this.#reader;
    const { isMuted } = this.processor;
    this.awaitsMemory =
      !isMuted && reader.growingTo > SMALL_FRAME_BYTES && !this.#memory.mayGrow(reader, this.#stepSoon);
    const shouldPause = isMuted || this.awaitsMemory || reader.backlogBytes >= MAX_BACKLOG_BYTES;
    if (shouldPause === this.#isPaused) return;
    this.#isPaused = shouldPause;
    if (shouldPause) this.#socket.pause();
    else this.#socket.resume();
  }
}
