import type { Socket } from "node:net";
import { FrameReader, type FrameSink } from "./frame-reader.ts";
import type { NetworkMemory } from "./memory.ts";
import type { Conversation, Converse, Peer, ReplyPart, Wire } from "./ports.ts";
import { ReplyWriter } from "./reply-writer.ts";
import { type DirectSend, readInPlace } from "./socket-handle.ts";

/** Reading goes on this far behind a request that must wait, so that a client's going is noticed. */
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

export interface ConnectionOptions {
  readonly memory: NetworkMemory;
  readonly converse: Converse;
  /** With these two, a socket takes the tuned paths. Every connection shares the scratch buffer. */
  readonly scratch?: Buffer | undefined;
  readonly direct?: DirectSend | undefined;
  onClose(connection: Connection, reason: CloseReason, detail: unknown): void;
}

/** Joins a socket to its conversation, and stops reading from it whenever a bound is reached. */
export class Connection implements Wire, FrameSink {
  readonly peer: Peer;
  readonly conversation: Conversation;
  /** Bytes read and sent so far. */
  movedBytes = 0;
  /** Whether reading has stopped until other connections give memory back. */
  awaitsMemory = false;

  readonly #socket: Socket;
  readonly #memory: NetworkMemory;
  readonly #reader: FrameReader;
  readonly #writer: ReplyWriter;
  #accountedBytes = 0;
  #isPaused = false;
  /** A step is running or is due, and will deal with whatever has changed. */
  #isStepping = false;
  #isRefusing = false;
  #wantsOffer = false;
  #hasPeerEnded = false;
  #isEnding = false;
  #closing: { reason: CloseReason; detail: unknown } | undefined;

  constructor(accepted: Socket, peer: Peer, options: ConnectionOptions) {
    this.peer = peer;
    this.#memory = options.memory;
    this.#reader = new FrameReader(options.memory, this);
    this.#socket = this.#startReading(accepted, options.scratch);
    this.#writer = new ReplyWriter(this.#socket, options.memory, options.direct, {
      onSent: (bytes) => this.#onSent(bytes),
      onError: (error) => this.destroy(this.#socket.errored ? "client" : "fault", error),
    });
    this.conversation = options.converse(peer, this);
    this.#socket.on("error", (error) => this.destroy("client", error));
    this.#socket.on("end", () => this.#onPeerEnd());
    this.#socket.on("close", () => {
      this.destroy("client");
      this.#reader.release();
      this.#writer.close();
      this.conversation.onClose();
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
    return this.conversation.maxFrameBytes;
  }

  offer(frame: Buffer): boolean {
    this.#isRefusing = this.#isCongested() || !this.conversation.offer(frame);
    return !this.#isRefusing;
  }

  onBadSize(size: number): void {
    const detail = `it declared a request of ${size} bytes, and the limit is ${this.maxFrameBytes}`;
    this.#closing ??= { reason: "bad_frame", detail };
    this.conversation.hurry();
    this.conversation.finish();
  }

  send(parts: readonly ReplyPart[]): void {
    // One request of the largest size may always overdraw the memory.
    const isFarOverLimit = this.#memory.excessBytes > MAX_EXCESS_BYTES + this.maxFrameBytes;
    this.#writer.add(parts);
    if (isFarOverLimit && this.#writer.heldBytes > LARGE_REPLY_BYTES) {
      this.destroy("stalled", "its reply was large, and queued.max.request.bytes was far exceeded");
    }
    this.#stepSoon();
  }

  account(bytes: number): void {
    if (bytes === this.#accountedBytes) return;
    this.#memory.charge(bytes);
    this.#memory.refund(this.#accountedBytes);
    this.#accountedBytes = bytes;
  }

  resume(): void {
    if (!this.#isRefusing && !this.#isPaused) return;
    this.#wantsOffer = true;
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

  #startReading(accepted: Socket, scratch: Buffer | undefined): Socket {
    const tuned =
      scratch &&
      readInPlace(accepted, {
        buffer: () => this.#reader.window() ?? scratch,
        callback: (bytes, into) =>
          this.#onRead(bytes, into === scratch ? scratch.subarray(0, bytes) : undefined),
      });
    return tuned ?? accepted.on("data", (chunk: Buffer) => this.#onRead(chunk.length, chunk)).resume();
  }

  #onRead(bytes: number, chunk: Buffer | undefined): boolean {
    this.movedBytes += bytes;
    this.#isStepping = true;
    if (chunk === undefined) this.#reader.fill(bytes);
    else this.#reader.feed(chunk);
    this.#step();
    return !this.#isPaused;
  }

  #onSent(bytes: number): void {
    this.movedBytes += bytes;
    if (this.#isRefusing) this.resume();
    else if (this.#isEnding) this.#stepSoon();
  }

  #onPeerEnd(): void {
    this.#hasPeerEnded = true;
    this.conversation.hurry();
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
      if (this.#wantsOffer) {
        this.#wantsOffer = false;
        this.#reader.resume();
      }
      // Requests that came before the client's end are still handled: with acks=0 it waits for nothing.
      if (this.#hasPeerEnded && !this.#isRefusing) this.conversation.finish();
      this.#writer.flush();
    } while (this.#wantsOffer);
    this.#isStepping = false;
    if (this.#isEnding && this.#writer.pendingBytes === 0) this.destroy("client");
    else this.#regulateReading();
  };

  #regulateReading(): void {
    const reader = this.#reader;
    const { isMuted } = this.conversation;
    this.awaitsMemory =
      !isMuted && reader.growingTo > SMALL_FRAME_BYTES && !this.#memory.mayGrow(reader, this.#stepSoon);
    const shouldPause = isMuted || this.awaitsMemory || reader.backlogBytes >= MAX_BACKLOG_BYTES;
    if (shouldPause === this.#isPaused) return;
    this.#isPaused = shouldPause;
    if (shouldPause) this.#socket.pause();
    else this.#socket.resume();
  }
}
