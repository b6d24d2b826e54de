import { isUtf8 } from "node:buffer";
import type { SchemaType } from "@millrace/schemas";
import { invalid } from "../../messages/errors.ts";
import type { Decoded, ReadRecord } from "../../messages/types.ts";
import { compactBytes } from "../json/json-bytes.ts";
import { compact } from "../json/json-text.ts";
import { isLarge, LargeValues } from "../json/large-values.ts";
import { fromBase64 } from "./body.ts";

/** How a key or a value stands in JSON: as base64, as itself, or as a string. */
export type PlainFormat = "binary" | "json" | "text";

/** In these it stands as the JSON that its schema gives it. */
export const SCHEMA_FORMATS = {
  avro: "AVRO",
  protobuf: "PROTOBUF",
  jsonschema: "JSON",
} as const satisfies Record<string, SchemaType>;
export type SchemaFormat = keyof typeof SCHEMA_FORMATS;
export type Format = PlainFormat | SchemaFormat;

/** Those that a Content-Type can name. */
export const V2_FORMATS = ["json", "binary", "avro", "protobuf", "jsonschema"] as const;

export const hasSchema = (format: Format): format is SchemaFormat => Object.hasOwn(SCHEMA_FORMATS, format);

export const contentTypeOf = (format: Format): string =>
  format === "text" ? "application/json" : `application/vnd.kafka.${format}.v2+json`;

/** The format that a Content-Type or an Accept header names, if it names one. */
export function formatNamedBy(header = ""): Format | undefined {
  return V2_FORMATS.find((format) => header.includes(contentTypeOf(format)));
}

/** `source` is the value's own JSON text, which keeps every digit of its numbers. */
export function toBytes(
  format: PlainFormat,
  value: unknown,
  source: string | undefined,
  field: string,
): Buffer | undefined {
  if (value === undefined || value === null) return undefined;
  if (format === "binary") return fromBase64(value, field);
  if (format === "json") return Buffer.from(compact(source ?? ""));
  if (typeof value !== "string") throw invalid(field, "it must be a string.");
  return Buffer.from(value);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Undefined for bytes that are not JSON. */
function asJson(bytes: Buffer, large: LargeValues): string | undefined {
  if (isLarge(bytes)) {
    const compacted = compactBytes(bytes);
    return compacted && large.verbatim(compacted);
  }
  const text = bytes.toString();
  return isJson(text) ? compact(text) : undefined;
}

/** Bytes that do not fit the format come as text, with NAME_base64 beside them, so that no reader gets stuck. */
function member(
  name: string,
  bytes: Buffer | undefined,
  format: Format,
  large: LargeValues,
  decoded?: Decoded | null,
): string {
  if (bytes === undefined) return `"${name}":null`;
  if (format === "binary") return `"${name}":${large.base64(bytes)}`;
  if (decoded?.json !== undefined) return `"${name}":${decoded.json}`;
  if (!hasSchema(format) && isUtf8(bytes)) {
    const fitting = format === "json" ? asJson(bytes, large) : large.string(bytes);
    if (fitting !== undefined) return `"${name}":${fitting}`;
  }
  const raw = `"${name}":${large.string(bytes)},"${name}_base64":${large.base64(bytes)}`;
  const problem = decoded?.problem ?? "It does not start with a schema id.";
  return hasSchema(format) ? `${raw},"${name}_error":${JSON.stringify(problem)}` : raw;
}

/** One line of JSON. Headers' values are base64 in the binary format, and text in the others. */
export function renderRecord(
  { topic, key, value, partition, offset, timestampMs, headers, decodedKey, decodedValue }: ReadRecord,
  format: Format,
  large: LargeValues,
): string {
  const content = `${member("key", key, format, large, decodedKey)},${member("value", value, format, large, decodedValue)}`;
  const rendered = headers.map(
    (header) =>
      `{"key":${JSON.stringify(header.key)},${member("value", header.value, format === "binary" ? format : "text", large)}}`,
  );
  const rest = rendered.length > 0 ? `,"headers":[${rendered.join(",")}]` : "";
  return `{"topic":${JSON.stringify(topic)},${content},"partition":${partition},"offset":${offset},"timestamp":${timestampMs}${rest}}`;
}

export function renderRecords(
  records: readonly ReadRecord[],
  format: Format,
): string | AsyncIterable<string> {
  const large = new LargeValues();
  return large.content(`[${records.map((record) => renderRecord(record, format, large)).join(",")}]`);
}

export function bytesIn(records: readonly ReadRecord[]): number {
  const sizeOf = ({ key, value }: { key?: Buffer | string; value?: Buffer }): number =>
    (key?.length ?? 0) + (value?.length ?? 0);
  const jsonSizeOf = ({ decodedKey, decodedValue }: ReadRecord): number =>
    (decodedKey?.json?.length ?? 0) + (decodedValue?.json?.length ?? 0);
  return records.reduce(
    (total, record) =>
      record.headers.reduce(
        (sum, header) => sum + sizeOf(header),
        total + sizeOf(record) + jsonSizeOf(record),
      ),
    0,
  );
}
