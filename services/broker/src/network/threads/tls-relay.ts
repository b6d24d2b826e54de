import { Socket } from "node:net";
import { readInPlace } from "../socket/socket-handle.ts";
import { TlsServer } from "../socket/tls-server.ts";
import {
  type Command,
  MessageBatcher,
  REPLY_BLOCK_BYTES,
  REQUEST_BLOCK_BYTES,
  type SocketEvent,
  type ThreadMemory,
} from "./messages.ts";
import { RequestCollector } from "./request-collector.ts";
import { type Payload, SharedBlocks } from "./shared-blocks.ts";

/** How far reading may run ahead of the main thread, for one connection and for all of them. */
const MAX_CONNECTION_UNCONSUMED_BYTES = 2 * 1024 * 1024;
const MAX_UNCONSUMED_BYTES = 8 * 1024 * 1024;
const TLS_RECORD_BYTES = 16 * 1024;

interface RelayedConnection {
  readonly id: number;
  /** The TLS socket, once the handshake is done. */
  socket: Socket;
  /** The main thread asked for it. */
  isPaused: boolean;
  isReading: boolean;
  unconsumedBytes: number;
}

const textOf = (cause: unknown): string => (cause instanceof Error ? cause.message : String(cause));

/** The work of a network thread: it passes plaintext between TLS sockets and the main thread, and decides nothing. */
export class TlsRelay {
  readonly #lastAcceptedId: BigInt64Array;
  readonly #requests: SharedBlocks;
  readonly #replies: SharedBlocks;
  readonly #events: MessageBatcher<SocketEvent>;
  readonly #scratch = Buffer.allocUnsafeSlow(TLS_RECORD_BYTES);
  readonly #servers = new Map<string, TlsServer>();
  readonly #connections = new Map<number, RelayedConnection>();
  /** Oldest first. */
  readonly #unconsumed: { readonly connection: RelayedConnection; readonly payload: Payload }[] = [];
  #unconsumedBytes = 0;
  #isMemoryExhausted = false;

  constructor(memory: ThreadMemory, post: (events: SocketEvent[]) => void) {
    this.#lastAcceptedId = memory.lastAcceptedId;
    this.#requests = new SharedBlocks(memory.requests, REQUEST_BLOCK_BYTES);
    this.#replies = new SharedBlocks(memory.replies, REPLY_BLOCK_BYTES);
    this.#events = new MessageBatcher(post);
  }

  handle(command: Command): void {
    if (command.kind === "configure") this.#servers.set(command.listenerName, new TlsServer(command.options));
    else if (command.kind === "accept") this.#accept(command.id, command.fd, command.listenerName);
    else if (command.kind === "write") this.#write(command.id, command.payload);
    else if (command.kind === "consumed") this.#onConsumed(command.count, command.isMemoryExhausted);
    else {
      const connection = this.#connections.get(command.id);
      if (connection === undefined) return;
      if (command.kind === "close") this.#close(connection);
      else {
        connection.isPaused = command.kind === "pause";
        this.#regulateReading(connection);
      }
    }
  }

  #accept(id: number, fd: number, listenerName: string): void {
    const server = this.#servers.get(listenerName);
    if (server === undefined) throw new Error(`The listener ${listenerName} was not configured`);
    Atomics.store(this.#lastAcceptedId, 0, BigInt(id));
    const socket = new Socket({ fd, allowHalfOpen: true });
    const connection = { id, socket, isPaused: false, isReading: true, unconsumedBytes: 0 };
    this.#connections.set(id, connection);
    server.accept(socket, {
      onFailed: (cause) => this.#close(connection, cause),
      onSecure: (secure, client) => {
        connection.socket = secure;
        this.#events.add({ kind: "secure", id, client });
        this.#startReading(connection);
      },
    });
  }

  #startReading(connection: RelayedConnection): void {
    const { id, socket } = connection;
    const collector = new RequestCollector(this.#requests, (payload) => this.#send(connection, payload));
    const inPlace = readInPlace(socket, {
      buffer: () => this.#scratch,
      callback: (bytes) => {
        collector.push(this.#scratch.subarray(0, bytes));
        return connection.isReading;
      },
    });
    if (inPlace === undefined) socket.on("data", (chunk: Buffer) => collector.push(chunk));
    socket.on("end", () => {
      collector.flush();
      this.#events.add({ kind: "end", id });
    });
    socket.on("error", (error) => this.#close(connection, error));
    socket.on("close", () => this.#close(connection));
  }

  #send(connection: RelayedConnection, payload: Payload): void {
    this.#unconsumed.push({ connection, payload });
    this.#unconsumedBytes += payload.length;
    connection.unconsumedBytes += payload.length;
    this.#events.add({ kind: "data", id: connection.id, payload });
    // The main thread can work on a large request while the next one is decrypted.
    if (payload.length > 4 * TLS_RECORD_BYTES) this.#events.flush();
    this.#regulateReading(connection);
  }

  #onConsumed(count: number, isMemoryExhausted: boolean): void {
    this.#isMemoryExhausted = isMemoryExhausted;
    for (const { connection, payload } of this.#unconsumed.splice(0, count)) {
      this.#requests.release(payload);
      this.#unconsumedBytes -= payload.length;
      connection.unconsumedBytes -= payload.length;
      this.#regulateReading(connection);
    }
  }

  /** A connection whose bytes have all been consumed may always read, so that others cannot starve it. */
  #regulateReading(connection: RelayedConnection): void {
    const { socket, isPaused, unconsumedBytes } = connection;
    const mayReadAhead =
      !this.#isMemoryExhausted &&
      unconsumedBytes < MAX_CONNECTION_UNCONSUMED_BYTES &&
      this.#unconsumedBytes < MAX_UNCONSUMED_BYTES;
    const shouldRead = !isPaused && (unconsumedBytes === 0 || mayReadAhead);
    if (shouldRead === connection.isReading || socket.destroyed) return;
    connection.isReading = shouldRead;
    if (shouldRead) socket.resume();
    else socket.pause();
  }

  #write(id: number, payload: Payload): void {
    const onWritten = (error?: Error | null): void =>
      this.#events.add({ kind: "written", id, error: error?.message });
    const socket = this.#connections.get(id)?.socket;
    if (socket === undefined) onWritten(new Error("the connection has closed"));
    else socket.write(this.#replies.read(payload), onWritten);
  }

  #close({ id, socket }: RelayedConnection, cause?: unknown): void {
    if (!this.#connections.delete(id)) return;
    socket.destroy();
    this.#events.add({ kind: "closed", id, error: cause === undefined ? undefined : textOf(cause) });
  }
}
