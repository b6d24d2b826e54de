import type { IncomingMessage, ServerResponse } from "node:http";
import { stringifyExactly } from "@millrace/protocol";
import { unlessAborted, usesTls } from "@millrace/runtime";
import type { FastifyReply, FastifyRequest } from "fastify";
import type { ServerContext } from "../../api/server-context.ts";
import type { Call } from "../../calls/call.ts";
import { identify } from "../../calls/identity.ts";
import { type GatewayError, invalid, toGatewayError } from "../../messages/errors.ts";
import { checkName } from "../../messages/validation.ts";
import type { ConsumerInstances } from "../consumer-instances/instances.ts";
import { checkContentType, parseJson, readBody } from "../http/body.ts";
import { type Dialect, errorBody, httpStatusOf } from "../http/errors.ts";
import { RequestMemory } from "../http/request-memory.ts";
import { checkerOf } from "../json/json-schemas.ts";
import { dialectOf, Reply, type RestRequest, type Route, type UnreadRequest } from "./route.ts";

const OWN_TYPES: Partial<Record<Dialect, string>> = {
  v2: "application/vnd.kafka.v2+json",
  registry: "application/vnd.schemaregistry.v1+json",
};

function jsonTypeFor(dialect: Dialect, { headers }: IncomingMessage): string {
  if (headers.accept?.includes("application/json")) return "application/json";
  return OWN_TYPES[dialect] ?? "application/json";
}

export function sendError(
  { authenticator }: ServerContext,
  request: FastifyRequest,
  reply: FastifyReply,
  error: GatewayError,
): void {
  const dialect = dialectOf(request.url);
  const body = errorBody(error, dialect);
  const needsSignIn = error.code === "UNAUTHENTICATED";
  // A page that signs in by itself does not want the browser's own dialog.
  if (needsSignIn && request.headers["x-requested-with"] === undefined && authenticator.schemes.length > 0) {
    reply.header(
      "www-authenticate",
      authenticator.schemes.map((scheme) => `${scheme} realm="Millrace"`),
    );
  }
  const whole = needsSignIn ? { ...body, schemes: authenticator.schemes } : body;
  // Older clients of the registry fail on any other field.
  const text = JSON.stringify(whole, dialect === "registry" ? ["error_code", "message"] : undefined);
  reply.code(httpStatusOf(body)).type(jsonTypeFor(dialect, request.raw)).send(Buffer.from(text));
}

/** The status waits for the first piece, so that an early failure is still an HTTP error. */
async function stream(
  call: Call,
  reply: FastifyReply,
  { status, type }: Reply,
  pieces: AsyncIterable<string>,
  memory: RequestMemory,
  keepAliveMs: number,
): Promise<void> {
  const response: ServerResponse = reply.raw;
  for await (const piece of pieces) {
    call.signal.throwIfAborted();
    if (!response.headersSent) {
      for (const [name, value] of Object.entries(reply.hijack().getHeaders()))
        if (value !== undefined) response.setHeader(name, value);
      response.writeHead(status, { "content-type": type, "x-accel-buffering": "no" }).flushHeaders();
      response.socket?.setTimeout(0).setKeepAlive(true, keepAliveMs);
    }
    if (!response.write(piece, memory.beforeSending(piece)))
      await unlessAborted(new Promise((resolve) => response.once("drain", resolve)), call.signal);
  }
  response.end();
}

/** The last line of a stream that fails after its status has gone. */
function errorTrailer(error: GatewayError, dialect: Dialect): string {
  const body = errorBody(error, dialect);
  if (dialect === "v2") return `event: error\ndata: ${JSON.stringify(body)}\n\n`;
  return `${JSON.stringify(dialect === "v1" ? { error: body } : body)}\n`;
}

function paramsOf(request: FastifyRequest): Pick<RestRequest, "param" | "numberParam"> {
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
  context: ServerContext,
  instances: ConsumerInstances,
  route: Route,
): (request: FastifyRequest, reply: FastifyReply) => Promise<void> {
  const { clock, metrics } = context.host;
  const [label, dialect] = [`${route.method} ${route.path}`, dialectOf(route.path)];
  const [checkBody, checkQuery] = [
    route.body && checkerOf(route.body, "body"),
    route.query && checkerOf(route.query, "query"),
  ];
  const { modules, settings } = context;
  const [maxBodyBytes, keepAliveMs] = [
    settings["gateway.max.request.bytes"],
    settings["gateway.keepalive.ms"],
  ];
  const scheme = usesTls(settings["gateway.security.protocol"]) ? "https" : "http";

  async function serve(
    request: FastifyRequest,
    reply: FastifyReply,
    caller: Pick<RestRequest, "call" | "identity">,
  ): Promise<void> {
    const { raw } = request;
    const memory = new RequestMemory(context.memory, caller.call, raw, reply.raw);
    const contentType = (raw.headers["content-type"] ?? "").replace(/;.*/, "").trim().toLowerCase();
    const bytes = route.readsBody ? undefined : await readBody(caller.call, raw, maxBodyBytes);
    if (bytes?.length !== 0) checkContentType(contentType);
    if (bytes) memory.beforeParsing(bytes);
    const { text, value } = bytes?.length ? parseJson(bytes) : { text: "{}", value: {} };
    const query = checkQuery ? checkQuery(request.query ?? {}) : request.query;
    const body = checkBody ? checkBody(value) : value;
    const baseUrl = `${scheme}://${raw.headers.host}`;
    const input = { ...paramsOf(request), raw, baseUrl, contentType, query, text, body };
    const result = await route.handle({ ...caller, ...input, modules, instances, settings });
    caller.call.signal.throwIfAborted();
    const sent = result instanceof Reply ? result : new Reply(route.status ?? 200, stringifyExactly(result));
    if (typeof sent.content !== "string")
      return stream(caller.call, reply, sent, sent.content, memory, keepAliveMs);
    memory.beforeSending(sent.content);
    reply.headers(sent.headers);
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
      const identity = await identify(context, `${socket.remoteAddress}:${socket.remotePort}`, (name) =>
        headers[name]?.toString(),
      );
      const { raw, params, query } = request as FastifyRequest<{
        Params: UnreadRequest["params"];
        Querystring: UnreadRequest["query"];
      }>;
      const text = route.answerAtOnce?.({ identity, modules, raw, params, query });
      if (text !== undefined) reply.type(jsonTypeFor(dialect, raw)).send(Buffer.from(text));
      else {
        call = context.calls.begin(identity, route.isStream ? "stream" : "request");
        if (socket.destroyed) call.end();
        reply.raw.on("close", () => call?.end());
        await unlessAborted(serve(request, reply, { call, identity }), call.signal);
      }
    } catch (error) {
      const failure = toGatewayError(error, context.host);
      if (reply.raw.headersSent) reply.raw.end(errorTrailer(failure, dialect), () => socket.destroy());
      else sendError(context, request, reply, failure);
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
