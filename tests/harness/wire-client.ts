import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { type ConnectionOptions, connect as connectTls } from "node:tls";
import { type Api, decodeResponseFrame, encodeRequestFrame, type Input } from "@millrace/protocol";
import { parseAddress } from "@millrace/runtime";

export interface WireOptions {
  readonly clientId?: string;
  readonly tls?: ConnectionOptions;
  readonly localAddress?: string;
}

export function lengthPrefixed(payload: Buffer): Buffer {
  const prefix = Buffer.alloc(4);
  prefix.writeInt32BE(payload.length);
  return Buffer.concat([prefix, payload]);
}

/** One raw connection that speaks Kafka's protocol, with no retries and no metadata of its own. */
export class WireClient {
  readonly socket: Socket;
  /** Resolves when either side has closed the connection. */
  readonly closed: Promise<void>;
  isClosed = false;
  readonly #clientId: string;
  readonly #readers: { resolve(frame: Buffer): void; reject(error: Error): void }[] = [];
  readonly #unclaimed: Buffer[] = [];
  #chunks: Buffer[] = [];
  #bufferedBytes = 0;
  #neededBytes = 4;
  #correlationId = 0;

  static async connect(address: string, options: WireOptions = {}): Promise<WireClient> {
    const target = { ...parseAddress(address), localAddress: options.localAddress };
    const socket = options.tls ? connectTls({ ...target, ...options.tls }) : connect(target);
    const client = new WireClient(socket.setNoDelay(), options.clientId ?? "wire-client");
    await once(socket, options.tls ? "secureConnect" : "connect");
    return client;
  }

  private constructor(socket: Socket, clientId: string) {
    this.socket = socket;
    this.#clientId = clientId;
    let cause: unknown;
    socket.on("error", (error) => {
      cause = error;
    });
    socket.on("data", (chunk: Buffer) => this.#onData(chunk));
    this.closed = new Promise((resolve) => {
      socket.on("close", () => {
        this.isClosed = true;
        for (const { reject } of this.#readers.splice(0))
          reject(new Error("The connection closed.", { cause }));
        resolve();
      });
    });
  }

  /** Sends at once, so calls that are not awaited are pipelined. It rejects if a reply comes out of turn. */
  async call<Request, Response>(
    api: Api<Request, Response>,
    version: number,
    request: NoInfer<Input<Request>>,
  ): Promise<Response> {
    const sentId = this.send(api, version, request);
    const { correlationId, response } = decodeResponseFrame(api, version, await this.nextFrame());
    if (correlationId !== sentId) throw new Error(`Reply ${correlationId} came in place of reply ${sentId}.`);
    return response;
  }

  /** Sends without expecting a reply, and gives the correlation id. */
  send<Request>(api: Api<Request>, version: number, request: NoInfer<Input<Request>>): number {
    this.socket.write(this.frame(api, version, request));
    return this.#correlationId;
  }

  /** A request with its length and the next correlation id, to alter or to send in pieces. */
  frame<Request>(api: Api<Request>, apiVersion: number, request: NoInfer<Input<Request>>): Buffer {
    return encodeRequestFrame(
      api,
      { apiVersion, correlationId: ++this.#correlationId, clientId: this.#clientId },
      request,
    );
  }

  /** The next reply, without its length. */
  nextFrame(): Promise<Buffer> {
    const frame = this.#unclaimed.shift();
    if (frame !== undefined) return Promise.resolve(frame);
    if (this.isClosed) return Promise.reject(new Error("The connection closed."));
    return new Promise((resolve, reject) => this.#readers.push({ resolve, reject }));
  }

  close(): Promise<void> {
    this.socket.destroy();
    return this.closed;
  }

  #onData(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bufferedBytes += chunk.length;
    if (this.#bufferedBytes < this.#neededBytes) return;
    let rest = Buffer.concat(this.#chunks);
    for (;;) {
      this.#neededBytes = rest.length < 4 ? 4 : 4 + rest.readUInt32BE(0);
      if (rest.length < this.#neededBytes) break;
      const frame = rest.subarray(4, this.#neededBytes);
      rest = rest.subarray(this.#neededBytes);
      const reader = this.#readers.shift();
      if (reader === undefined) this.#unclaimed.push(frame);
      else reader.resolve(frame);
    }
    this.#chunks = [rest];
    this.#bufferedBytes = rest.length;
  }
}
