import type { IncomingMessage } from "node:http";
import { errorMessage } from "@millrace/runtime";
import { type Static, type TSchema, Type } from "typebox";
import { Compile, type Validator } from "typebox/compile";
import { MAX_ITEMS } from "../api/bounds.ts";
import type { Call } from "../core/core.ts";
import { invalid } from "../core/failure.ts";
import { RestError } from "./errors.ts";

const BODY_TIMEOUT_MS = 60_000;
const JSON_TYPE = /^application\/(json|x-ndjson|vnd\.kafka(\.(json|binary))?(\.v2)?\+json)$/;
const UTF8 = new TextDecoder("utf-8", { fatal: true });

export const Int32 = Type.Integer({ minimum: 0, maximum: 2 ** 31 - 1 });
export const Int64 = Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER });
export const Text = Type.String({ maxLength: 8000 });
export const Name = Type.String({ minLength: 1, maxLength: 1000 });

/** A field that may be missing or null, as Confluent's clients send both. */
export function Maybe<Schema extends TSchema>(
  schema: Schema,
): Type.TOptional<Type.TUnion<[Schema, Type.TNull]>> {
  return Type.Optional(Type.Union([schema, Type.Null()])) as Type.TOptional<
    Type.TUnion<[Schema, Type.TNull]>
  >;
}

export function Strict<Properties extends Type.TProperties>(
  properties: Properties,
): Type.TObject<Properties> {
  return Type.Object(properties, { additionalProperties: false });
}

export function tooLarge(limit: number): RestError {
  return new RestError(
    413,
    "RESOURCE_EXHAUSTED",
    `body: it is larger than gateway.max.request.bytes, which is ${limit}.`,
    "body",
  );
}

/** A form on another site cannot send these types without the browser asking first. */
export function checkContentType(type: string): void {
  if (JSON_TYPE.test(type)) return;
  const message =
    "Content-Type: send application/json, application/vnd.kafka.json.v2+json or application/vnd.kafka.binary.v2+json.";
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

export async function readBody(call: Call, request: IncomingMessage): Promise<Buffer> {
  const limit = call.core.settings["gateway.max.request.bytes"];
  if (Number(request.headers["content-length"]) > limit) throw tooLarge(limit);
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

/** A byte-order mark is dropped. */
export function parseJson(bytes: Buffer): { text: string; value: unknown } {
  try {
    const text = UTF8.decode(bytes);
    return { text, value: JSON.parse(text) };
  } catch (error) {
    // The parser's message can quote the body, which may hold a password.
    const position = /at position \d+/.exec(errorMessage(error))?.[0];
    throw new RestError(
      400,
      "INVALID_ARGUMENT",
      `body: it is not valid JSON in UTF-8${position ? `, ${position}` : ""}.`,
      "body",
    );
  }
}

export function List<Schema extends TSchema>(schema: Schema, minItems = 0): Type.TArray<Schema> {
  return Type.Array(schema, { minItems, maxItems: MAX_ITEMS });
}

/** Compiles the schema when it is first used. */
export function checkerOf<Schema extends TSchema>(
  schema: Schema,
  root: string,
): (value: unknown) => Static<Schema> {
  let validator: Validator | undefined;
  return (value) => {
    validator ??= Compile(schema);
    if (validator.Check(value)) return value as Static<Schema>;
    const [error] = validator.Errors(value);
    const steps = (error?.instancePath ?? "").split("/").slice(1);
    if (error?.keyword === "required") steps.push(...error.params.requiredProperties.slice(0, 1));
    if (error?.keyword === "additionalProperties")
      steps.push(...error.params.additionalProperties.slice(0, 1));
    const field = steps
      .map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`))
      .join("")
      .replace(/^\./, "");
    const isUnknown = error?.keyword === "additionalProperties" || error?.keyword === "boolean";
    const problem = isUnknown
      ? "there is no such field"
      : error?.keyword === "required"
        ? "it is required"
        : `it ${error?.message}`;
    throw invalid(field.slice(0, 200) || root, `${problem}.`);
  };
}

/** A query string has only text, so what looks like a number becomes one where the schema asks for it. */
export function typedQuery(schema: TSchema, query: object): object {
  const properties = Type.IsObject(schema) ? new Map(Object.entries(schema.properties)) : undefined;
  return Object.fromEntries(
    Object.entries(query).map(([name, value]) => [
      name,
      Type.IsInteger(properties?.get(name)) && /^-?\d+$/.test(value) ? Number(value) : value,
    ]),
  );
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
