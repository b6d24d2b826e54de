import type { IncomingMessage } from "node:http";
import { errorMessage } from "@millrace/runtime";
import type { Call } from "../../calls/call.ts";
import { invalid } from "../../messages/errors.ts";
import { RestError } from "./errors.ts";

const BODY_TIMEOUT_MS = 60_000;
const JSON_TYPE =
  /^application\/(json|x-ndjson|vnd\.kafka(\.(json|binary|avro|protobuf|jsonschema))?(\.v2)?\+json)$/;
/** A timestamp or an offset that JSON.parse might round. */
const LONG_NUMBER = /("(?:timestamp(?:Ms|_ms)?|offset)"\s*:\s*)(\d{16,})(?![\d.eE])/g;
const REGISTRY_TYPE = /^application\/vnd\.schemaregistry(\.v1)?\+json$/;
const NO_BODY = Buffer.alloc(0);
const UTF8 = new TextDecoder("utf-8", { fatal: true });

export function tooLarge(limit: number): RestError {
  const message = `body: it is larger than gateway.max.request.bytes, which is ${limit}.`;
  return new RestError(413, "RESOURCE_EXHAUSTED", message, "body");
}

/** A form on another site cannot send these types without the browser asking first. */
export function checkContentType(type: string): void {
  if (JSON_TYPE.test(type) || REGISTRY_TYPE.test(type)) return;
  const message =
    "Content-Type: send application/json, or application/vnd.kafka.FORMAT.v2+json with the format json, binary, avro, protobuf or jsonschema.";
  throw new RestError(415, "INVALID_ARGUMENT", message, "Content-Type");
}

/** Leaving early keeps the connection, which the answer still needs. */
export async function* chunksOf(request: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* request.iterator({ destroyOnReturn: false });
  } catch {
    throw new RestError(400, "CANCELLED", "body: the connection closed before its end.", "body");
  }
}

export async function readBody(call: Call, request: IncomingMessage, limit: number): Promise<Buffer> {
  const { "content-length": length, "transfer-encoding": encoding } = request.headers;
  if (length === undefined && encoding === undefined) return NO_BODY;
  if (Number(length) > limit) throw tooLarge(limit);
  const timer = call.clock.after(BODY_TIMEOUT_MS, () =>
    call.end(
      new RestError(408, "DEADLINE_EXCEEDED", `body: it did not arrive within ${BODY_TIMEOUT_MS} ms.`),
    ),
  );
  const chunks: Buffer[] = [];
  let bytes = 0;
  try {
    for await (const chunk of chunksOf(request)) {
      bytes += chunk.length;
      if (bytes > limit) throw tooLarge(limit);
      chunks.push(chunk);
    }
  } finally {
    timer.cancel();
  }
  return Buffer.concat(chunks);
}

/** A byte-order mark is dropped. Timestamps and offsets of 16 digits or more come as strings of those digits. */
export function parseJson(bytes: Buffer): { text: string; value: unknown } {
  try {
    const text = UTF8.decode(bytes);
    const value: unknown = JSON.parse(text);
    const quoted = text.replace(LONG_NUMBER, '$1"$2"');
    return { text, value: quoted.length === text.length ? value : JSON.parse(quoted) };
  } catch (error) {
    // The parser's message can quote the body, which may hold a password.
    const position = /at position \d+/.exec(errorMessage(error))?.[0];
    const message = `body: it is not valid JSON in UTF-8${position ? `, ${position}` : ""}.`;
    throw new RestError(400, "INVALID_ARGUMENT", message, "body");
  }
}

export function fromBase64(value: unknown, field: string): Buffer {
  const bytes = typeof value === "string" ? Buffer.from(value, "base64") : undefined;
  // Node skips what it cannot read, so the text must be what the bytes give back.
  const canonical =
    typeof value === "string"
      ? value
          .replaceAll("-", "+")
          .replaceAll("_", "/")
          .padEnd(Math.ceil(value.length / 4) * 4, "=")
      : "";
  if (bytes === undefined || bytes.toString("base64") !== canonical)
    throw invalid(field, "it must be a base64 string.");
  return bytes;
}
