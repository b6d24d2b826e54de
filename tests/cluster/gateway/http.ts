import { type IncomingHttpHeaders, type IncomingMessage, request as plain } from "node:http";
import { request as secure } from "node:https";
import { text as readText } from "node:stream/consumers";
import type { AnyMessage } from "./clients.ts";

export interface HttpOptions {
  /** A string goes as it is. */
  readonly body?: unknown;
  readonly headers?: Record<string, string>;
  readonly localAddress?: string;
  readonly ca?: Buffer;
  readonly key?: Buffer;
  readonly cert?: Buffer;
}

/** Unlike fetch, this can set Host and Origin, and send a body with a GET. */
export function openHttp(
  method: string,
  url: string,
  { body, headers, ca, key, cert, localAddress }: HttpOptions = {},
): Promise<IncomingMessage> {
  const text = body === undefined || typeof body === "string" ? body : JSON.stringify(body);
  const described =
    text === undefined
      ? {}
      : { "content-type": "application/json", "content-length": Buffer.byteLength(text) };
  return new Promise((resolve, reject) => {
    (ca ? secure : plain)(
      url,
      { method, ca, key, cert, localAddress, headers: { ...described, ...headers } },
      resolve,
    )
      .on("error", reject)
      .end(text);
  });
}

export async function http(
  method: string,
  url: string,
  sending?: HttpOptions,
): Promise<{ status: number; text: string; json: AnyMessage; headers: IncomingHttpHeaders }> {
  const response = await openHttp(method, url, sending);
  const text = await readText(response);
  return {
    status: response.statusCode ?? 0,
    text,
    headers: response.headers,
    get json() {
      return JSON.parse(text);
    },
  };
}
