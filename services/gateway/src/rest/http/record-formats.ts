import { isUtf8 } from "node:buffer";
import { invalid } from "../../messages/errors.ts";
import type { ReadRecord } from "../../messages/types.ts";
import { compactBytes } from "../json/json-bytes.ts";
import { compact } from "../json/json-text.ts";
import { isLarge, LargeValues } from "../json/large-values.ts";
import { fromBase64 } from "./body.ts";

/** How a key or a value stands in JSON: as base64, as itself, or as a string. */
export type Format = "binary" | "json" | "text";

export const contentTypeOf = (format: Format): string =>
  format === "text" ? "application/json" : `application/vnd.kafka.${format}.v2+json`;

/** The format that a Content-Type or an Accept header names, if it names one. */
export function formatNamedBy(header = ""): Format | undefined {
  return (["json", "binary"] as const).find((format) => header.includes(contentTypeOf(format)));
}

/** `source` is the value's own JSON text, which keeps every digit of its numbers. */
export function toBytes(
  format: Format,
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
function member(name: string, bytes: Buffer | undefined, format: Format, large: LargeValues): string {
  if (bytes === undefined) return `"${name}":null`;
  if (format === "binary") return `"${name}":${large.base64(bytes)}`;
  if (isUtf8(bytes)) {
    const fitting = format === "json" ? asJson(bytes, large) : large.string(bytes);
    if (fitting !== undefined) return `"${name}":${fitting}`;
  }
  return `"${name}":${large.string(bytes)},"${name}_base64":${large.base64(bytes)}`;
}

/** One line of JSON. Headers' values are base64 in the binary format, and text in the others. */
export function renderRecord(
  { topic, key, value, partition, offset, timestampMs, headers }: ReadRecord,
  format: Format,
  large: LargeValues,
): string {
  const content = `${member("key", key, format, large)},${member("value", value, format, large)}`;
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
  return records.reduce(
    (total, record) => record.headers.reduce((sum, header) => sum + sizeOf(header), total + sizeOf(record)),
    0,
  );
}
