import { once } from "node:events";
import {
  Agent,
  createServer,
  request as httpRequest,
  type IncomingMessage,
  type Server,
  type ServerResponse,
} from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout } from "node:timers/promises";
import { SeededRandom } from "@millrace/runtime/testing";

export type Fault =
  /** Answers 503 SlowDown. */
  | "error"
  /** Answers with an error inside a reply of 200, as S3 may when it completes an upload. */
  | "error-in-success"
  /** Never answers. */
  | "hang"
  | "cut-request"
  /** The server carries the request out, and the client hears nothing. */
  | "cut-reply"
  /** The client gets half of the first piece of the reply's body. */
  | "cut-body"
  /** Changes one bit of the request's body. */
  | "corrupt-request";

export interface ProxyFaults {
  /** Every connection is cut as soon as a request comes. */
  readonly isDown?: boolean;
  /** Added to every request. */
  readonly delayMs?: number;
  /** The share of requests that get a 503. */
  readonly errorRate?: number;
  /** The share of requests whose connection is cut, at any of the three points. */
  readonly cutRate?: number;
  /** Picks the fault of single requests, before the rates do. */
  readonly choose?: (request: IncomingMessage) => Fault | undefined;
}

const CUTS = ["cut-request", "cut-reply", "cut-body"] as const;

/** Passes HTTP requests on as they are, so that their signatures hold. */
export class FaultProxy {
  faults: ProxyFaults = {};
  requestCount = 0;
  faultCount = 0;
  readonly #target: string;
  readonly #server: Server;
  readonly #agent = new Agent({ keepAlive: true });
  readonly #random = new SeededRandom(1);

  static async start(target: string): Promise<FaultProxy> {
    const proxy = new FaultProxy(target);
    await once(proxy.#server.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  private constructor(target: string) {
    this.#target = target;
    this.#server = createServer(
      { keepAliveTimeout: 600_000 },
      (request, response) => void this.#serve(request, response),
    );
  }

  get endpoint(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  async stop(): Promise<void> {
    const closed = once(this.#server.close(), "close");
    this.#server.closeAllConnections();
    this.#agent.destroy();
    await closed;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const fault = this.#choose(request);
    this.requestCount++;
    if (fault !== undefined) this.faultCount++;
    if (this.faults.delayMs) await setTimeout(this.faults.delayMs);
    if (fault === "cut-request" || request.socket.destroyed) response.destroy();
    else if (fault === "error") answerWithError(request, response, 503, "SlowDown");
    else if (fault === "error-in-success") answerWithError(request, response, 200, "InternalError");
    else if (fault !== "hang") this.#forward(request, response, fault);
  }

  #choose(request: IncomingMessage): Fault | undefined {
    const { isDown, errorRate = 0, cutRate = 0, choose } = this.faults;
    const chosen = isDown ? "cut-request" : choose?.(request);
    if (chosen !== undefined) return chosen;
    const draw = this.#random.fraction();
    if (draw < errorRate) return "error";
    return draw < errorRate + cutRate ? CUTS[Math.floor(this.#random.fraction() * CUTS.length)] : undefined;
  }

  #forward(request: IncomingMessage, response: ServerResponse, fault: Fault | undefined): void {
    const cut = (): void => void response.destroy();
    const { method, url: path, headers } = request;
    const upstream = httpRequest(this.#target, { method, path, headers, agent: this.#agent }, (reply) => {
      reply.on("error", cut);
      if (fault === "cut-reply") return cut();
      response.writeHead(reply.statusCode ?? 502, reply.headers);
      if (fault !== "cut-body") return void reply.pipe(response);
      reply
        .once("data", (piece: Buffer) => response.write(piece.subarray(0, piece.length >> 1), cut))
        .once("end", cut);
    });
    upstream.on("error", cut);
    response.on("close", () => response.writableFinished || upstream.destroy());
    if (fault === "corrupt-request")
      request.once("data", (piece: Buffer) => piece.writeUInt8(piece.readUInt8(0) ^ 1, 0));
    request.pipe(upstream);
  }
}

function answerWithError(
  request: IncomingMessage,
  response: ServerResponse,
  status: number,
  code: string,
): void {
  request.resume().on("end", () => {
    response.writeHead(status, { "content-type": "application/xml" });
    response.end(
      `<?xml version="1.0" encoding="UTF-8"?>\n<Error><Code>${code}</Code><Message>Injected by the proxy</Message></Error>`,
    );
  });
}
