import { isUtf8 } from "node:buffer";
import type { StoredRecord } from "@millrace/client";
import { asBuffer, escaped, escapedBytes, jsonText } from "../output/terminal.ts";
import { formatProperties } from "./properties.ts";

export type RawRecord = StoredRecord<Uint8Array, Uint8Array>;
export type RecordFormat = (records: readonly RawRecord[]) => string | Buffer;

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

export function jsonLines(records: readonly RawRecord[]): string {
  return records
    .map(
      ({ topic, partition, offset, timestampMs, exactTimestampMs, ...content }) =>
        `${jsonText({ topic, partition, offset, timestampMs: exactTimestampMs ?? timestampMs, ...jsonContent(content) })}\n`,
    )
    .join("");
}

/** The layout of Kafka's console consumer. Bytes go to a pipe unchanged, and to a terminal escaped. */
export function textLines(pairs: readonly string[] | undefined, isTerminal: boolean): RecordFormat {
  const properties = formatProperties(DEFAULTS, pairs);
  const text = (value: string): Buffer => Buffer.from(value);
  const [between, end] = [text(properties["key.separator"]), text(properties["line.separator"])];
  const content = (bytes: Uint8Array | null): Uint8Array => {
    if (bytes === null) return text(properties["null.literal"]);
    return isTerminal ? text(escapedBytes(bytes)) : bytes;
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
    [properties["print.key"], ({ key }) => content(key)],
    [properties["print.value"], ({ value }) => content(value)],
  ];
  const shown = columns.filter(([isShown]) => isShown).map(([, column]) => column);
  return (records) =>
    Buffer.concat(
      records.flatMap((record) =>
        shown.flatMap((column, index) => [column(record), index === shown.length - 1 ? end : between]),
      ),
    );
}
