import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { listenFault } from "../fault.ts";
import type { Settings } from "../settings/settings.ts";
import type { Host } from "./host.ts";

export interface HealthServer {
  readonly port: number;
  close(): Promise<void>;
}

interface Reply {
  readonly status: number;
  readonly body: string;
  readonly type?: string;
}

const MAX_CONNECTIONS = 128;
const IDLE_TIMEOUT_MS = 30_000;

/** Serves /healthz, /readyz and /metrics. */
export async function startHealthServer(
  { metrics, logger }: Pick<Host, "metrics" | "logger">,
  settings: Settings,
  notReady: () => string | undefined,
): Promise<HealthServer> {
  async function route({ method, url = "" }: IncomingMessage): Promise<Reply> {
    if (method !== "GET" && method !== "HEAD") return { status: 405, body: "Use GET.\n" };
    const [path] = url.split("?");
    if (path === "/healthz") return { status: 200, body: "ok\n" };
    if (path === "/readyz") {
      const reason = notReady();
      return { status: reason === undefined ? 200 : 503, body: `${reason ?? "ready"}\n` };
    }
    if (path !== "/metrics") return { status: 404, body: "Try /healthz, /readyz or /metrics.\n" };
    const { renderMetrics } = await import("../metrics/exposition.ts");
    return { status: 200, body: await renderMetrics(metrics), type: "text/plain; version=0.0.4" };
  }

  const server = createServer((request, response) => {
    route(request).then(
      (reply) => send(response, reply),
      (error: unknown) => {
        logger.error({ err: error }, "A health request failed");
        send(response, { status: 500, body: "The service's log has the cause.\n" });
      },
    );
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = IDLE_TIMEOUT_MS;

  const { "health.host": host, "health.port": port } = settings;
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw listenFault("health.port", host, port, error);
  });
  server.on("error", (error) =>
    logger.warn({ err: error }, "The health server could not accept a connection"),
  );
  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

function send(response: ServerResponse, { status, body, type = "text/plain" }: Reply): void {
  response.writeHead(status, { "content-type": `${type}; charset=utf-8`, allow: "GET, HEAD" }).end(body);
}
