import { maxHeaderSize } from "node:http";
import { invariant } from "@millrace/runtime";
import Fastify, { type FastifyInstance } from "fastify";
import type { Access } from "../api/methods.ts";
import { loadProtos, rpcsOf } from "../api/protos.ts";
import type { ServerContext } from "../api/server-context.ts";
import { GatewayError, toGatewayError } from "../messages/errors.ts";
import type { Protocol } from "../network/port.ts";
import { addConsole } from "./console.ts";
import { ConsumerInstances } from "./consumer-instances/instances.ts";
import { addDocs } from "./docs/routes.ts";
import { CrossSiteGuard } from "./http/cross-site-guard.ts";
import { RestError } from "./http/errors.ts";
import { allRoutes, REGISTRY_ROUTES } from "./routes.ts";
import { handlerOf, sendError } from "./routing/dispatch.ts";
import { OPEN } from "./routing/route.ts";

declare module "fastify" {
  interface FastifyContextConfig {
    access?: Access;
  }
}

const IDLE_TIMEOUT_MS = 120_000;
const NO_SUCH_ROUTE = new GatewayError("NOT_FOUND", "There is no such route. /docs lists them.");
const PROBES = new Set(["/healthz", "/readyz"]);
/** A route that serves a page sets its own. */
const SAFE_HEADERS = {
  "content-security-policy": "default-src 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};
const PREFLIGHT_HEADERS = {
  "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
  "access-control-allow-headers":
    "authorization, content-type, last-event-id, millrace-client-id, x-requested-with",
  "access-control-max-age": "600",
};

/** Fastify's own refusals, such as of a malformed URL, carry a status. */
function explain({ host }: ServerContext, error: unknown): GatewayError {
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
  return error instanceof Error && status < 500
    ? new RestError(status, "INVALID_ARGUMENT", error.message)
    : toGatewayError(error, host);
}

function guardSites(app: FastifyInstance, { settings }: ServerContext): void {
  const guard = new CrossSiteGuard(settings);
  app.addHook("onRequest", async (request, reply) => {
    reply.headers(SAFE_HEADERS);
    if (PROBES.has(request.url)) return undefined;
    guard.checkHost(request.headers);
    // A link from another site may open the console or the docs, which hold nothing of the cluster.
    if (request.routeOptions.config.access === "open") return undefined;
    const origin = guard.checkOrigin(request.headers);
    if (origin === undefined) return undefined;
    reply.headers({ "access-control-allow-origin": origin, vary: "origin" });
    return request.method === "OPTIONS" ? reply.code(204).headers(PREFLIGHT_HEADERS).send() : undefined;
  });
}

export async function serveHttp(context: ServerContext, isRegistryOnly = false): Promise<Protocol> {
  const app = Fastify({
    connectionTimeout: IDLE_TIMEOUT_MS,
    exposeHeadRoutes: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: maxHeaderSize },
    frameworkErrors: (error, request, reply) => sendError(context, request, reply, explain(context, error)),
  });
  // A body is read only once its sender is known, and some are read as streams or come with a GET.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", (_request, _payload, done) => done(null));
  app.addHook("onRoute", ({ url, config }) =>
    invariant(config?.access, `the route ${url} declares who may call it`),
  );
  app.setErrorHandler((error, request, reply) => sendError(context, request, reply, explain(context, error)));
  app.setNotFoundHandler((request, reply) => sendError(context, request, reply, NO_SUCH_ROUTE));
  guardSites(app, context);

  app.get("/healthz", OPEN, () => "ok\n");
  app.get("/readyz", OPEN, (_request, reply) => {
    const reason = context.notReady();
    return reply.code(reason === undefined ? 200 : 503).send(`${reason ?? "ready"}\n`);
  });
  const protos = isRegistryOnly ? undefined : loadProtos();
  const routes = protos === undefined ? REGISTRY_ROUTES : allRoutes(rpcsOf(protos));
  const instanceTimeoutMs = context.settings["gateway.consumer.instance.timeout.ms"];
  const instances = new ConsumerInstances(context.calls, context.modules.consumers, instanceTimeoutMs);
  for (const route of routes) {
    const url = route.path.replaceAll(":", "::").replace(/\{(\w+)\}/g, ":$1");
    app.route({
      method: route.method,
      url,
      config: { access: route.access },
      handler: handlerOf(context, instances, route),
    });
  }
  if (protos === undefined) app.get("/", OPEN, () => ({}));
  else {
    addDocs(app, routes, protos);
    addConsole(app);
  }
  await app.ready();

  // The port accepts the sockets. This starts Node's timeout for headers that never finish.
  app.server.emit("listening");
  return {
    accept: (socket) => void app.server.emit("connection", socket),
    async close() {
      app.server.close();
      await app.close();
    },
  };
}
