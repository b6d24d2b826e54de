import { exactOf } from "../../api/exact-numbers.ts";
import type { Decoded, Record as StoredRecord } from "../../generated/api.ts";
import { base64Size, fromText, preview, toBase64 } from "../../text/bytes.ts";
import { visible } from "../../text/format.ts";

const KEY_PREVIEW_BYTES = 60;
const VALUE_PREVIEW_BYTES = 240;

/** What the list keeps of a record, so that its memory does not grow with the records' size. */
export interface Row {
  readonly partition: number;
  readonly offset: number;
  readonly timestampMs: number | bigint;
  readonly key: string | undefined;
  readonly value: string | undefined;
  readonly sizeBytes: number;
}

function previewOf(base64: string, decoded: Decoded | undefined, maxBytes: number): string {
  // A slice of the JSON would keep all of it in memory, so the start is copied.
  const start = decoded?.json?.slice(0, maxBytes + 1);
  return preview(start === undefined ? base64 : toBase64(fromText(visible(start))), maxBytes);
}

export function rowOf(record: StoredRecord): Row {
  const { partition, offset, timestampMs, key, value, headers } = record;
  return {
    partition,
    offset,
    timestampMs: exactOf(record, "timestampMs") ?? timestampMs,
    key: key && previewOf(key, record.decodedKey, KEY_PREVIEW_BYTES),
    value: value && previewOf(value, record.decodedValue, VALUE_PREVIEW_BYTES),
    sizeBytes: headers.reduce(
      (sum, header) => sum + header.key.length + base64Size(header.value),
      base64Size(key) + base64Size(value),
    ),
  };
}

export const idOf = ({ partition, offset }: Row): string => `${partition}-${offset}`;
