import { Type } from "typebox";
import { failureOf, GatewayError } from "../../messages/errors.ts";
import { checkTopic } from "../../messages/validation.ts";
import { JsonEncoder } from "../../schemas/json-encoder.ts";
import { RestError } from "../http/errors.ts";
import { SCHEMA_FORMATS, type SchemaFormat } from "../http/record-formats.ts";
import { TimeSlice } from "../http/time-slice.ts";
import { Maybe } from "../json/json-schemas.ts";
import type { RestRequest } from "../routing/route.ts";

/** The proxy's clients send these with every format, mostly as null. */
export const SCHEMA_FIELDS = {
  key_schema: Maybe(Type.String()),
  key_schema_id: Maybe(Type.Integer()),
  value_schema: Maybe(Type.String()),
  value_schema_id: Maybe(Type.Integer()),
};

/** The proxy's error numbers. */
const SCHEMA_MISSING = { key: 42201, value: 42202 };
const DOES_NOT_FIT = 42203;
const INVALID_SCHEMA = 42205;

type Part = "key" | "value";
type Request = RestRequest<Type.Static<Type.TObject<typeof SCHEMA_FIELDS>>>;

export interface EncodedPart {
  readonly schemaId: number | null;
  /** One for each record. */
  readonly payloads: readonly (Buffer | undefined)[];
}

/** As in the proxy, an id wins over a schema, and a schema is registered under the topic's own subject. */
async function encoderFor(
  { call, modules, body, param }: Request,
  format: SchemaFormat,
  part: Part,
): Promise<JsonEncoder | undefined> {
  const [id, schema] = [body[`${part}_schema_id`] ?? undefined, body[`${part}_schema`] ?? undefined];
  if (id === undefined && schema === undefined) return undefined;
  const [type, field] = [SCHEMA_FORMATS[format], id === undefined ? `${part}_schema` : `${part}_schema_id`];
  const subject = `${checkTopic(param("topic"))}-${part}`;
  const registry = await modules.schemas.as(call);
  try {
    const stored = await (id === undefined
      ? registry.register(subject, { type, schema: schema ?? "" })
      : registry.byId({ id }));
    if (stored.type === type) return await JsonEncoder.of(registry, stored);
    throw new GatewayError(
      "INVALID_ARGUMENT",
      `Schema ${stored.id} is ${stored.type}, and the format is ${format}.`,
    );
  } catch (error) {
    const { code, message } = failureOf(error);
    if (code === "FAILED_PRECONDITION") throw new RestError(409, code, `${field}: ${message}`, field);
    if (code !== "INVALID_ARGUMENT" && code !== "NOT_FOUND") throw error;
    throw new RestError(INVALID_SCHEMA, "INVALID_ARGUMENT", `${field}: ${message}`, field);
  }
}

/** `sources` has the JSON text of each record's members. If one record does not fit, the request fails as a whole. */
export async function encodePart(
  request: Request,
  format: SchemaFormat,
  part: Part,
  sources: readonly ReadonlyMap<string, string>[],
): Promise<EncodedPart> {
  const encoder = await encoderFor(request, format, part);
  const slice = new TimeSlice(request.call);
  const payloads: (Buffer | undefined)[] = [];
  for (const [index, members] of sources.entries()) {
    const [json = "null", field] = [members.get(part), `records[${index}].${part}`];
    if (json !== "null" && encoder === undefined) {
      const message = `${field}: give ${part}_schema or ${part}_schema_id, or leave the ${part}s out.`;
      throw new RestError(SCHEMA_MISSING[part], "INVALID_ARGUMENT", message, `${part}_schema`);
    }
    if (slice.isOver) await slice.next();
    try {
      payloads.push(json === "null" ? undefined : encoder?.encode(json, field, { style: "standard" }));
    } catch (error) {
      throw new RestError(DOES_NOT_FIT, "INVALID_ARGUMENT", failureOf(error).message, field);
    }
    // Defaults can make a payload far larger than its JSON.
    request.call.memory?.add(payloads.at(-1)?.length ?? 0);
  }
  return { schemaId: encoder?.stored.id ?? null, payloads };
}
