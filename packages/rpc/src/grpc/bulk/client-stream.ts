import type { ClientHttp2Session, IncomingHttpHeaders } from "node:http2";
import { unescape as percentDecode } from "node:querystring";
import type { MethodDefinition } from "@grpc/grpc-js";
import { errorMessage } from "@millrace/runtime";
import { type Duplex, type Receiver, RpcError, type RpcFailure, type Sender } from "../../transport.ts";
import { CONNECT_TIMEOUT_MS, definitionOf, fromStatus, WINDOW_BYTES } from "../base/wire.ts";
import { connectSession, keepAlive, type Peer } from "./connection.ts";
import { CONTENT_TYPE, MessageReader, MessageWriter } from "./framing.ts";
import { readInPlace } from "./read-in-place.ts";

/** The caller's end of a bulk stream. It has a connection of its own, which ends with it. */
export class BulkClientStream<Request, Response> implements Sender<Request> {
  readonly #address: string;
  readonly #definition: MethodDefinition<Request, Response>;
  readonly #receiver: Receiver<Response>;
  readonly #onClosed: () => void;
  readonly #ended = new AbortController();
  readonly #connectTimer: NodeJS.Timeout;
  /** What was sent before the connection was made. */
  readonly #unsent: Buffer[] = [];
  #session: ClientHttp2Session | undefined;
  #writer: MessageWriter | undefined;
  #isClosedByCaller = false;

  constructor(
    peer: Peer,
    method: Duplex<Request, Response>,
    receiver: Receiver<Response>,
    onClosed: () => void,
  ) {
    this.#address = peer.address;
    this.#definition = definitionOf(method);
    this.#receiver = receiver;
    this.#onClosed = onClosed;
    this.#connectTimer = setTimeout(
      () => this.#failWith("no connection was made in time"),
      CONNECT_TIMEOUT_MS,
    );
    connectSession(peer, this.#ended.signal, (problem) => this.#failWith(problem)).then(
      (session) => this.#onSession(session),
      (error: NodeJS.ErrnoException) =>
        this.#failWith(errorMessage(error), error.code === "ECONNREFUSED" ? "refused" : "unavailable"),
    );
  }

  get backlog(): number {
    return this.#writer?.backlog ?? this.#unsent.length;
  }

  send(message: Request): void {
    if (this.#ended.signal.aborted) return;
    const bytes = this.#definition.requestSerialize(message);
    if (this.#writer === undefined) this.#unsent.push(bytes);
    else this.#writer.write([bytes]);
  }

  close(): void {
    this.#isClosedByCaller = true;
    this.#end();
  }

  /** Ends the stream, and tells the receiver after this call has returned. */
  fail(error: RpcError): void {
    if (this.#ended.signal.aborted) return;
    this.#end();
    setImmediate(() => this.#isClosedByCaller || this.#receiver.onEnd(error));
  }

  #failWith(problem: string, failure: RpcFailure = "unavailable"): void {
    this.fail(new RpcError(failure, `${this.#address}: ${problem}`));
  }

  #end(): void {
    clearTimeout(this.#connectTimer);
    this.#session?.destroy();
    this.#ended.abort();
    this.#onClosed();
  }

  #onSession(session: ClientHttp2Session): void {
    this.#session = session;
    session.once("remoteSettings", () => this.#onConnected(session));
    if (this.#ended.signal.aborted) session.destroy();
  }

  #onConnected(session: ClientHttp2Session): void {
    if (session.closed || session.destroyed) return;
    clearTimeout(this.#connectTimer);
    session.setLocalWindowSize(WINDOW_BYTES);
    keepAlive(session, () => this.#failWith("it did not answer a ping in time"));
    const { path, responseDeserialize } = this.#definition;
    const stream = session.request({
      ":method": "POST",
      ":path": path,
      "content-type": CONTENT_TYPE,
      te: "trailers",
    });
    const reader = new MessageReader({
      deserialize: responseDeserialize,
      onMessage: (message) => this.#ended.signal.aborted || this.#receiver.onMessage(message),
      onMalformed: (problem) => this.#failWith(problem),
    });
    readInPlace(stream, (chunk, bytes) => reader.push(chunk, bytes));
    stream.on("data", (chunk: Buffer) => reader.push(chunk));
    stream.on("response", (headers) => this.#onHeaders(headers));
    stream.on("trailers", (headers) => this.#onHeaders(headers));
    stream.on("error", (error) => this.#failWith(error.message));
    for (const event of ["end", "close"]) stream.on(event, () => this.#failWith("the stream ended"));
    this.#writer = new MessageWriter(stream);
    for (const bytes of this.#unsent.splice(0)) this.#writer.write([bytes]);
  }

  /** A status ends the stream. It comes in the trailers, or in the headers if there was no message. */
  #onHeaders(headers: IncomingHttpHeaders): void {
    const { ":status": httpStatus = 200, "grpc-status": code, "grpc-message": details = "" } = headers;
    if (code !== undefined)
      this.fail(fromStatus(this.#address, { code: Number(code), details: percentDecode(String(details)) }));
    else if (Number(httpStatus) !== 200) this.#failWith(`it answered with the HTTP status ${httpStatus}`);
  }
}
