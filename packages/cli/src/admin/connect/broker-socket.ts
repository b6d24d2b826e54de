import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { type Api, decodeResponseFrame, encodeRequestFrame, type Input } from "@millrace/protocol";
import type { Address } from "@millrace/runtime/address";
import type { ConnectionConfig } from "./connection-config.ts";

const TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 1024 * 1024;
const HTTP2_SETTINGS = 4;

/** The peer opened with an HTTP/2 frame, as a gateway's gRPC port does. */
export class GrpcPeerError extends Error {}

/** A short-lived connection for a few Kafka requests, one at a time. */
export class BrokerSocket {
  readonly #socket: Socket;
  readonly #chunks: AsyncIterator<Buffer>;
  #correlationId = 0;

  static async open({ host, port }: Address, tls: ConnectionConfig["tls"]): Promise<BrokerSocket> {
    const socket = tls
      ? connectTls({ host, port, ca: tls.ca, cert: tls.cert, key: tls.key })
      : connect({ host, port });
    const timer = setTimeout(
      () => socket.destroy(new Error(`no answer within ${TIMEOUT_MS} ms`)),
      TIMEOUT_MS,
    );
    // Whoever waits for the socket gets its error.
    socket.on("error", () => {}).on("close", () => clearTimeout(timer));
    await once(socket, tls ? "secureConnect" : "connect");
    return new BrokerSocket(socket);
  }

  private constructor(socket: Socket) {
    this.#socket = socket;
    this.#chunks = socket[Symbol.asyncIterator]();
  }

  async call<Request, Response>(
    api: Api<Request, Response>,
    apiVersion: number,
    request: NoInfer<Input<Request>>,
  ): Promise<Response> {
    const correlationId = ++this.#correlationId;
    this.#socket.write(
      encodeRequestFrame(api, { apiVersion, correlationId, clientId: "millrace-cli" }, request),
    );
    let reply = Buffer.alloc(0);
    while (reply.length < 8 || reply.length < 4 + reply.readUInt32BE(0)) {
      const chunk = await this.#chunks.next();
      if (chunk.done) throw new Error("it closed the connection");
      reply = Buffer.concat([reply, chunk.value]);
      if (reply.length < 8) continue;
      if (reply[3] === HTTP2_SETTINGS && reply.readInt32BE(4) === 0) throw new GrpcPeerError();
      if (reply.readInt32BE(4) !== correlationId || reply.readUInt32BE(0) > MAX_REPLY_BYTES)
        throw new Error("it does not speak Kafka's protocol");
    }
    return decodeResponseFrame(api, apiVersion, reply.subarray(4)).response;
  }

  close(): void {
    this.#socket.destroy();
  }
}

/** Node reports a name with several addresses as one error with a code and no message. */
export function socketProblem(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const code = "code" in error ? String(error.code) : "";
  if (code === "ECONNREFUSED") return "nothing listens there";
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return "the name is not known here";
  return ("reason" in error ? String(error.reason) : error.message) || code;
}
