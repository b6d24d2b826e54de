import Fastify from "fastify";
import type { Protocol } from "../network/port.ts";
import type { Surroundings } from "../surroundings.ts";

export async function serveHttp({ notReady }: Surroundings): Promise<Protocol> {
  const app = Fastify();
  app.get("/healthz", () => "ok\n");
  app.get("/readyz", (_request, reply) =>
    reply.code(notReady() ? 503 : 200).send(`${notReady() ?? "ready"}\n`),
  );
  await app.ready();
  return { accept: (socket) => void app.server.emit("connection", socket), close: () => app.close() };
}
