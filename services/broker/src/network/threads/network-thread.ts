import { closeSync } from "node:fs";
import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import type { TlsServerOptions } from "@millrace/security";
import type { ClientSocket } from "../socket/client-socket.ts";
import type { HandshakeListener } from "../socket/tls-server.ts";
import {
  type Command,
  type ListenerTls,
  MessageBatcher,
  REPLY_BLOCK_BYTES,
  REQUEST_BLOCK_BYTES,
  type SocketEvent,
  type ThreadMemory,
} from "./messages.ts";
import { type Payload, SharedBlocks } from "./shared-blocks.ts";
import { ThreadSocket } from "./thread-socket.ts";

const REQUEST_BLOCKS = 8;
const REPLY_BLOCKS = 16;
/** A smaller reply is copied into its message, and leaves the blocks to fetches. */
const MIN_SHARED_REPLY_BYTES = 16 * 1024;

export interface ThreadOptions {
  readonly memory: { readonly isExhausted: boolean };
  /** The thread has ended, and its connections are closed. */
  onExit(cause: unknown): void;
}

/** The main thread's handle on one network thread. The thread holds no state but its sockets. */
export class NetworkThread {
  readonly #options: ThreadOptions;
  readonly #shared: ThreadMemory = {
    requests: new SharedArrayBuffer(REQUEST_BLOCKS * REQUEST_BLOCK_BYTES),
    replies: new SharedArrayBuffer(REPLY_BLOCKS * REPLY_BLOCK_BYTES),
    lastAcceptedId: new BigInt64Array(new SharedArrayBuffer(BigInt64Array.BYTES_PER_ELEMENT)),
  };
  readonly #requests = new SharedBlocks(this.#shared.requests, REQUEST_BLOCK_BYTES);
  readonly #replies = new SharedBlocks(this.#shared.replies, REPLY_BLOCK_BYTES);
  readonly #worker: Worker;
  readonly #commands = new MessageBatcher<Command>((commands) => this.#worker.postMessage(commands));
  readonly #sockets = new Map<number, ThreadSocket>();
  /** These two outlive a destroyed socket, until the thread is done with them. */
  readonly #descriptors = new Map<number, number>();
  readonly #writes = new Map<number, Payload>();
  /** What the thread was last told for each listener. */
  readonly #configured = new Map<string, TlsServerOptions>();
  #lastId = 0;

  constructor(options: ThreadOptions) {
    this.#options = options;
    this.#worker = startWorker("network", import.meta.url, {
      workerData: this.#shared,
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    let fault: unknown;
    this.#worker.on("message", (events: SocketEvent[]) => this.#onEvents(events));
    this.#worker.on("error", (error) => {
      fault = error;
    });
    this.#worker.on("exit", (code) => this.#onExit(fault ?? `it ended with code ${code}`));
  }

  get connectionCount(): number {
    return this.#sockets.size;
  }

  /** Takes the descriptor over. */
  accept(
    fd: number,
    { listenerName, options }: ListenerTls,
    handshake: HandshakeListener<ClientSocket>,
  ): ClientSocket {
    if (this.#configured.get(listenerName) !== options) {
      this.#configured.set(listenerName, options);
      this.#commands.add({ kind: "configure", listenerName, options });
    }
    const id = ++this.#lastId;
    const socket = new ThreadSocket(
      {
        write: (bytes) => this.#write(id, bytes),
        send: (kind) => {
          if (kind === "close") this.#sockets.delete(id);
          this.#commands.add({ kind, id });
        },
      },
      handshake,
    );
    this.#sockets.set(id, socket);
    this.#descriptors.set(id, fd);
    this.#commands.add({ kind: "accept", id, fd, listenerName });
    return socket;
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #write(id: number, bytes: Buffer): void {
    const isShared = bytes.length >= MIN_SHARED_REPLY_BYTES && bytes.length <= REPLY_BLOCK_BYTES;
    const block = isShared ? this.#replies.allocate() : undefined;
    if (block !== undefined) this.#replies.append(block, bytes);
    const payload = block ?? new Uint8Array(bytes);
    this.#writes.set(id, payload);
    this.#commands.add({ kind: "write", id, payload });
  }

  #onEvents(events: readonly SocketEvent[]): void {
    let count = 0;
    for (const event of events) {
      const socket = this.#sockets.get(event.id);
      switch (event.kind) {
        case "secure":
          socket?.onSecure(event.client);
          break;
        case "data":
          count++;
          socket?.emit("data", this.#requests.read(event.payload));
          break;
        case "written":
          this.#releaseWrite(event.id);
          socket?.onWritten(event.error);
          break;
        case "end":
          socket?.emit("end");
          break;
        case "closed":
          this.#descriptors.delete(event.id);
          socket?.onClosed(event.error);
      }
    }
    if (count > 0)
      this.#commands.add({ kind: "consumed", count, isMemoryExhausted: this.#options.memory.isExhausted });
    this.#commands.flush();
  }

  #releaseWrite(id: number): void {
    const payload = this.#writes.get(id);
    this.#writes.delete(id);
    if (payload !== undefined) this.#replies.release(payload);
  }

  /** Node closes the sockets that a thread had opened. Those that it never got to are closed here. */
  #onExit(cause: unknown): void {
    const lastAcceptedId = Number(Atomics.load(this.#shared.lastAcceptedId, 0));
    for (const [id, fd] of this.#descriptors) if (id > lastAcceptedId) closeSync(fd);
    for (const socket of this.#sockets.values()) socket.onClosed("its network thread ended");
    this.#options.onExit(cause);
  }
}
