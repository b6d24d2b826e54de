import type { IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { PeerCertificate, TLSSocket } from "node:tls";
import type { Server } from "@grpc/grpc-js";
import { formatAddress, invariant } from "@millrace/runtime";
import type { ReplicateResponse } from "../../messages.ts";
import { BrokerService } from "../../methods.ts";
import { type Duplex, RpcError } from "../../transport.ts";
import type { ServerStream } from "../base/serve-stream.ts";
import { definitionOf, type Status, toStatus } from "../base/wire.ts";
import { CONTENT_TYPE, MessageReader, MessageWriter } from "./framing.ts";
import { replicateResponseParts } from "./replicate-response.ts";

/** The private method through which grpc-js takes each new stream. Its version is pinned by our patch. */
interface StreamDispatch {
  _streamHandler?(interceptors: unknown, stream: ServerHttp2Stream, headers: IncomingHttpHeaders): void;
}

/**
 * Takes a method's streams before grpc-js sees them. Call it before the server binds. The port, TLS and
 * keepalives stay with grpc-js, and so do the streams that it must reject.
 */
export function takeBulkStreams(
  server: Server,
  method: Duplex<unknown, unknown>,
  isService: ((certificate: PeerCertificate) => boolean) | undefined,
  serve: (stream: ServerStream) => void,
): void {
  const { path } = definitionOf(method);
  const dispatch = server as unknown as StreamDispatch;
  const handOn = dispatch._streamHandler?.bind(server);
  invariant(handOn, "grpc-js takes streams through _streamHandler");
  dispatch._streamHandler = (interceptors, stream, headers) => {
    const socket = stream.session?.socket as TLSSocket | undefined;
    const isOurs = headers[":path"] === path && headers["content-type"]?.startsWith(CONTENT_TYPE);
    if (isOurs && socket && !stream.closed && (!isService || isService(socket.getPeerCertificate()))) {
      const peer = formatAddress({ host: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 });
      serve(new BulkServerStream(stream, method, peer));
    } else handOn(interceptors, stream, headers);
  };
}

class BulkServerStream implements ServerStream {
  readonly peer: string;
  readonly #stream: ServerHttp2Stream;
  readonly #writer: MessageWriter;
  readonly #partsOf: (message: unknown) => Buffer[];
  readonly #deserialize: (bytes: Buffer) => unknown;

  constructor(stream: ServerHttp2Stream, method: Duplex<unknown, unknown>, peer: string) {
    const { requestDeserialize, responseSerialize } = definitionOf(method);
    this.peer = peer;
    this.#stream = stream;
    this.#writer = new MessageWriter(stream);
    this.#deserialize = requestDeserialize;
    this.#partsOf =
      method === BrokerService.replicate
        ? (message) => replicateResponseParts(message as ReplicateResponse)
        : (message) => [responseSerialize(message)];
    stream.respond({ ":status": 200, "content-type": CONTENT_TYPE }, { waitForTrailers: true });
  }

  get backlog(): number {
    return this.#writer.backlog;
  }

  listen(onMessage: (message: unknown) => void, onEnd: () => void): void {
    const reader = new MessageReader({
      deserialize: this.#deserialize,
      onMessage,
      onMalformed: (problem) => {
        this.finish(toStatus(new RpcError("invalid", problem)));
        onEnd();
      },
    });
    this.#stream.on("data", (chunk: Buffer) => reader.push(chunk));
    this.#stream.on("end", onEnd).on("error", onEnd).on("close", onEnd);
  }

  send(message: unknown): void {
    this.#writer.write(this.#partsOf(message));
  }

  finish({ code, details }: Status): void {
    const stream = this.#stream;
    if (!stream.writable) return;
    stream.once("wantTrailers", () =>
      stream.sendTrailers({ "grpc-status": code, "grpc-message": encodeURI(details) }),
    );
    stream.end();
  }
}
