import { createHash } from "node:crypto";
import type { FastifyInstance } from "fastify";
import type protobuf from "protobufjs";
import { OPEN, type Route } from "../routing/route.ts";
import { openApiDocument } from "./openapi.ts";
import { docsPage, STYLE } from "./page.ts";

export function addDocs(app: FastifyInstance, routes: readonly Route[], protos: protobuf.Root): void {
  const policy = `default-src 'none'; style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'; frame-ancestors 'none'`;
  app.get("/openapi.json", OPEN, () => openApiDocument(routes, protos));
  app.get("/docs", OPEN, (_request, reply) =>
    reply
      .type("text/html; charset=utf-8")
      .header("content-security-policy", policy)
      .send(docsPage(routes, protos)),
  );
}
