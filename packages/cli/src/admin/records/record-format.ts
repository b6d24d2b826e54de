import { isUtf8 } from "node:buffer";
import { StringDecoder } from "node:string_decoder";
import type { StoredRecord } from "@millrace/client";
import { asBuffer, escaped, escapedBinary, escapedJson, jsonText } from "../output/terminal.ts";
import { formatProperties } from "./properties.ts";

/** The JSON of a key or a value that has a schema, or why there is none. */
export type Decoded =
  | { readonly json: string; readonly schemaId: number | string; readonly problem?: undefined }
  | { readonly json?: undefined; readonly problem: string };

export type RawRecord = StoredRecord<Uint8Array, Uint8Array> & {
  readonly decoded?: Readonly<Record<"key" | "value", Decoded | undefined>>;
};
export type RecordFormat = (records: readonly RawRecord[]) => string | Buffer;

const PIECE_BYTES = 1024 * 1024;

const DEFAULTS = {
  "print.key": false,
  "print.value": true,
  "print.timestamp": false,
  "print.partition": false,
  "print.offset": false,
  "print.headers": false,
  "key.separator": "\t",
  "line.separator": "\n",
  "headers.separator": ",",
  "null.literal": "null",
};

/** `value` for UTF-8 and for null, and `valueBase64` for anything else, so that no byte is lost. */
function jsonField(name: "key" | "value", bytes: Uint8Array | null): Record<string, string | null> {
  if (bytes === null) return { [name]: null };
  return isUtf8(bytes)
    ? { [name]: asBuffer(bytes).toString() }
    : { [`${name}Base64`]: asBuffer(bytes).toString("base64") };
}

export function jsonContent({ key, value, headers }: Pick<RawRecord, "key" | "value" | "headers">): object {
  return {
    ...jsonField("key", key),
    ...jsonField("value", value),
    headers: headers.map((header) => ({ key: header.key, ...jsonField("value", header.value) })),
  };
}

/** A string holds at most 512 MiB, and escaping can make six characters of a byte. */
function inPieces(bytes: Uint8Array, encoding: BufferEncoding, render: (text: string) => string): Buffer {
  const decoder = new StringDecoder(encoding);
  const pieces: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    pieces.push(Buffer.from(render(decoder.write(bytes.subarray(at, at + PIECE_BYTES)))));
  return Buffer.concat([...pieces, Buffer.from(render(decoder.end()))]);
}

function metadataOf({ topic, partition, offset, timestampMs, exactTimestampMs }: RawRecord): object {
  return { topic, partition, offset, timestampMs: exactTimestampMs ?? timestampMs };
}

const isLarge = (bytes: Uint8Array | null): boolean => bytes !== null && bytes.length > PIECE_BYTES;

function isLargeRecord({ key, value, headers }: RawRecord): boolean {
  return isLarge(key) || isLarge(value) || headers.some((header) => isLarge(header.value));
}

/** What `jsonField` gives, after a comma. */
function largeJsonField(name: "key" | "value", bytes: Uint8Array | null): (string | Buffer)[] {
  if (bytes === null) return [`,"${name}":null`];
  return isUtf8(bytes)
    ? [`,"${name}":"`, inPieces(bytes, "utf8", (text) => jsonText(text).slice(1, -1)), '"']
    : [`,"${name}Base64":"`, inPieces(bytes, "base64", String), '"'];
}

function contentFields(record: RawRecord, name: "key" | "value"): (string | Buffer)[] {
  const decoded = record.decoded?.[name];
  if (decoded?.json !== undefined)
    return [`,"${name}":${escapedJson(decoded.json)},"${name}SchemaId":${jsonText(decoded.schemaId)}`];
  const problem = decoded ? `,"${name}Error":${jsonText(decoded.problem)}` : "";
  return [...largeJsonField(name, record[name]), problem];
}

/** For a record that is too large for one string, or that has JSON to put in as it is. */
function jsonLineInPieces(record: RawRecord): (string | Buffer)[] {
  const headers = record.headers.flatMap(({ key, value }, index) => [
    `${index > 0 ? "," : ""}{"key":${jsonText(key)}`,
    ...largeJsonField("value", value),
    "}",
  ]);
  const content = [...contentFields(record, "key"), ...contentFields(record, "value")];
  return [jsonText(metadataOf(record)).slice(0, -1), ...content, ',"headers":[', ...headers, "]}\n"];
}

export function jsonLines(records: readonly RawRecord[]): string | Buffer {
  if (records.some((record) => record.decoded || isLargeRecord(record)))
    return Buffer.concat(
      records.flatMap(jsonLineInPieces).map((part) => (typeof part === "string" ? Buffer.from(part) : part)),
    );
  return records.map((record) => `${jsonText({ ...metadataOf(record), ...jsonContent(record) })}\n`).join("");
}

/** The layout of Kafka's console consumer. Bytes go to a pipe unchanged, and to a terminal escaped. */
export function textLines(pairs: readonly string[] | undefined, isTerminal: boolean): RecordFormat {
  const properties = formatProperties(DEFAULTS, pairs);
  const text = (value: string): Buffer => Buffer.from(value);
  const [between, end] = [text(properties["key.separator"]), text(properties["line.separator"])];
  const content = (bytes: Uint8Array | null): Uint8Array => {
    if (bytes === null) return text(properties["null.literal"]);
    if (!isTerminal) return bytes;
    return isUtf8(bytes) ? inPieces(bytes, "utf8", escaped) : inPieces(bytes, "latin1", escapedBinary);
  };
  const decodedContent = (record: RawRecord, name: "key" | "value"): Uint8Array => {
    const json = record.decoded?.[name]?.json;
    return json === undefined ? content(record[name]) : text(isTerminal ? escapedJson(json) : json);
  };
  const headersOf = ({ headers }: RawRecord): Uint8Array =>
    headers.length === 0
      ? text("NO_HEADERS")
      : Buffer.concat(
          headers.flatMap(({ key, value }, index) => [
            text(`${index > 0 ? properties["headers.separator"] : ""}${isTerminal ? escaped(key) : key}:`),
            content(value),
          ]),
        );
  const columns: [boolean, (record: RawRecord) => Uint8Array][] = [
    [
      properties["print.timestamp"],
      (record) => text(`CreateTime:${record.exactTimestampMs ?? record.timestampMs}`),
    ],
    [properties["print.partition"], ({ partition }) => text(`Partition:${partition}`)],
    [properties["print.offset"], ({ offset }) => text(`Offset:${offset}`)],
    [properties["print.headers"], headersOf],
    [properties["print.key"], (record) => decodedContent(record, "key")],
    [properties["print.value"], (record) => decodedContent(record, "value")],
  ];
  const shown = columns.filter(([isShown]) => isShown).map(([, column]) => column);
  return (records) =>
    Buffer.concat(
      records.flatMap((record) =>
        shown.flatMap((column, index) => [column(record), index === shown.length - 1 ? end : between]),
      ),
    );
}
