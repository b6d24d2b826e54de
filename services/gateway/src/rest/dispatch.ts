import type { IncomingMessage, ServerResponse } from "node:http";
import { stringifyExactly } from "@millrace/protocol";
import type { FastifyReply, FastifyRequest } from "fastify";
import { type Front, identify } from "../api/front.ts";
import { checkName } from "../core/checks.ts";
import type { Call } from "../core/core.ts";
import { type GatewayError, invalid } from "../core/failure.ts";
import { unlessAborted } from "../core/waiting.ts";
import { checkContentType, parseJson, readBody } from "./body.ts";
import { type Dialect, errorBody, httpStatusOf } from "./errors.ts";
import { ExchangeMemory } from "./exchange-memory.ts";
import { dialectOf, type Exchange, Reply, type Route } from "./route.ts";
import { checkerOf, typedQuery } from "./schemas.ts";
import type { Instances } from "./v2/instances.ts";

const V2_TYPE = "application/vnd.kafka.v2+json";

function jsonTypeFor(dialect: Dialect, { headers }: IncomingMessage): string {
  return dialect === "v2" && !headers.accept?.includes("application/json") ? V2_TYPE : "application/json";
}

export function sendError(
  { gate }: Front,
  request: FastifyRequest,
  reply: FastifyReply,
  error: GatewayError,
): void {
  const dialect = dialectOf(request.url);
  const body = errorBody(error, dialect);
  const needsSignIn = error.code === "UNAUTHENTICATED";
  // A page that signs in by itself does not want the browser's own dialog.
  if (needsSignIn && request.headers["x-requested-with"] === undefined && gate.schemes.length > 0) {
    reply.header(
      "www-authenticate",
      gate.schemes.map((scheme) => `${scheme} realm="Millrace"`),
    );
  }
  const text = JSON.stringify(needsSignIn ? { ...body, schemes: gate.schemes } : body);
  reply.code(httpStatusOf(body)).type(jsonTypeFor(dialect, request.raw)).send(Buffer.from(text));
}

/** The status waits for the first piece, so that an early failure is still an HTTP error. */
async function stream(
  call: Call,
  reply: FastifyReply,
  { status, type }: Reply,
  pieces: AsyncIterable<string>,
  memory: ExchangeMemory,
): Promise<void> {
  const response: ServerResponse = reply.raw;
  for await (const piece of pieces) {
    call.signal.throwIfAborted();
    if (!response.headersSent) {
      for (const [name, value] of Object.entries(reply.hijack().getHeaders()))
        if (value !== undefined) response.setHeader(name, value);
      response.writeHead(status, { "content-type": type, "x-accel-buffering": "no" }).flushHeaders();
      response.socket?.setTimeout(0).setKeepAlive(true, call.core.settings["gateway.keepalive.ms"]);
    }
    if (!response.write(piece, memory.beforeSending(piece)))
      await unlessAborted(new Promise((resolve) => response.once("drain", resolve)), call.signal);
  }
  response.end();
}

/** The last line of a stream that fails after its status has gone. */
function lastWords(error: GatewayError, dialect: Dialect): string {
  const body = errorBody(error, dialect);
  if (dialect === "v2") return `event: error\ndata: ${JSON.stringify(body)}\n\n`;
  return `${JSON.stringify(dialect === "v1" ? { error: body } : body)}\n`;
}

function paramsOf(request: FastifyRequest): Pick<Exchange, "param" | "numberParam"> {
  const params = new Map(Object.entries(request.params ?? {}));
  const param = (name: string): string => checkName(String(params.get(name) ?? ""), name);
  const numberParam = (name: string): number => {
    if (!/^\d{1,9}$/.test(param(name))) throw invalid(name, "it must be a whole number.");
    return Number(param(name));
  };
  return { param, numberParam };
}

/** Authenticates, then reads and checks the input, then runs the route as its caller. */
export function handlerOf(
  front: Front,
  instances: Instances,
  route: Route,
): (request: FastifyRequest, reply: FastifyReply) => Promise<void> {
  const { clock, metrics } = front.host;
  const [label, dialect] = [`${route.method} ${route.path}`, dialectOf(route.path)];
  const [checkBody, checkQuery] = [
    route.body && checkerOf(route.body, "body"),
    route.query && checkerOf(route.query, "query"),
  ];
  const scheme = front.settings["gateway.security.protocol"].endsWith("SSL") ? "https" : "http";

  async function answer(
    request: FastifyRequest,
    reply: FastifyReply,
    caller: Pick<Exchange, "call" | "identity">,
  ): Promise<void> {
    const { raw } = request;
    const memory = new ExchangeMemory(caller.call, raw, reply.raw);
    const contentType = (raw.headers["content-type"] ?? "").replace(/;.*/, "").trim().toLowerCase();
    const bytes = route.readsBody ? undefined : await readBody(caller.call, raw);
    if (bytes?.length !== 0) checkContentType(contentType);
    if (bytes) memory.beforeParsing(bytes);
    const { text, value } = bytes?.length ? parseJson(bytes) : { text: "{}", value: {} };
    const query =
      route.query && checkQuery ? checkQuery(typedQuery(route.query, request.query ?? {})) : request.query;
    const exchange = {
      ...caller,
      ...paramsOf(request),
      instances,
      request: raw,
      baseUrl: `${scheme}://${raw.headers.host}`,
      contentType,
      query,
      text,
    };
    const result = await route.handle({ ...exchange, body: checkBody ? checkBody(value) : value });
    caller.call.signal.throwIfAborted();
    const sent = result instanceof Reply ? result : new Reply(route.status ?? 200, stringifyExactly(result));
    if (typeof sent.content !== "string") return stream(caller.call, reply, sent, sent.content, memory);
    memory.beforeSending(sent.content);
    if (sent.content === "") reply.code(sent.status).send();
    else
      reply
        .code(sent.status)
        .type(sent.type ?? jsonTypeFor(dialect, raw))
        .send(Buffer.from(sent.content));
  }

  return async (request, reply) => {
    const startMs = clock.monotonicMs();
    const { socket, headers } = request.raw;
    let call: Call | undefined;
    try {
      const identity = await identify(front, `${socket.remoteAddress}:${socket.remotePort}`, (name) =>
        headers[name]?.toString(),
      );
      call = front.core.begin(identity, route.isStream ? "stream" : "request");
      if (socket.destroyed) call.end();
      reply.raw.on("close", () => call?.end());
      await unlessAborted(answer(request, reply, { call, identity }), call.signal);
    } catch (error) {
      const failure = front.core.explain(error);
      if (reply.raw.headersSent) reply.raw.end(lastWords(failure, dialect), () => socket.destroy());
      else sendError(front, request, reply, failure);
    }
    call?.end();
    metrics.counter("millrace_gateway_calls_total", label, String(reply.raw.statusCode)).add();
    if (!route.isStream)
      metrics
        .histogram("millrace_gateway_request_seconds", label)
        .observe((clock.monotonicMs() - startMs) / 1000);
    if (!reply.sent) await reply;
  };
}
