import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { releasePath, systemErrorCode } from "@millrace/runtime";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { GatewayError } from "../messages/errors.ts";
import { OPEN } from "./routing/route.ts";

/** Trusted Types with no policy make the browser refuse any text that a script tries to turn into markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join("; ");
const TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
]);

interface Asset {
  readonly type: string;
  readonly plain: Buffer;
  readonly gzipped: Buffer;
}

async function loadAsset(path: string): Promise<[string, Asset]> {
  const plain = await readFile(releasePath("dist", "console", path));
  const type = TYPES.get(extname(path)) ?? "application/octet-stream";
  return [path, { type, plain, gzipped: await promisify(gzip)(plain) }];
}

/** Requests are looked up in this map, so that no path of a request reaches the file system. */
async function loadAssets(): Promise<ReadonlyMap<string, Asset>> {
  try {
    const names = await readdir(releasePath("dist", "console", "assets"));
    return new Map(
      await Promise.all(["index.html", ...names.map((name) => `assets/${name}`)].map(loadAsset)),
    );
  } catch (error) {
    if (systemErrorCode(error) !== "ENOENT") throw error;
    throw new GatewayError("NOT_FOUND", 'The console has not been built. Run "npm run build".');
  }
}

/** Serves the web console. Its files hold nothing of the cluster, so they need no credentials. */
export function addConsole(app: FastifyInstance): void {
  let assets: ReadonlyMap<string, Asset> | undefined;

  async function send(
    path: string,
    caching: string,
    request: FastifyRequest,
    reply: FastifyReply,
  ): Promise<FastifyReply> {
    assets ??= await loadAssets();
    const asset = assets.get(path);
    if (asset === undefined)
      throw new GatewayError("NOT_FOUND", "The console has no such file. Reload the page.");
    reply.type(asset.type).headers({
      "content-security-policy": POLICY,
      "cross-origin-opener-policy": "same-origin",
      "cross-origin-resource-policy": "same-origin",
      "referrer-policy": "same-origin",
      "cache-control": caching,
      vary: "accept-encoding",
    });
    const takesGzip = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(
      String(request.headers["accept-encoding"]),
    );
    return takesGzip ? reply.header("content-encoding", "gzip").send(asset.gzipped) : reply.send(asset.plain);
  }

  // Clients of Confluent's proxy and registry ask for the root to see whether it is alive.
  app.get("/", OPEN, (request, reply) => {
    const { accept = "" } = request.headers;
    if (accept.includes("application/vnd.schemaregistry")) return reply.send({});
    return accept.includes("application/vnd.kafka")
      ? reply.type("application/vnd.kafka.v2+json").send(Buffer.from("{}"))
      : send("index.html", "no-cache", request, reply);
  });
  // Each name holds a hash of the content.
  app.get<{ Params: { name: string } }>("/assets/:name", OPEN, (request, reply) =>
    send(`assets/${request.params.name}`, "max-age=31536000, immutable", request, reply),
  );
}
