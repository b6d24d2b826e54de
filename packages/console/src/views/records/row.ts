import { exactOf } from "../../api/exact-numbers.ts";
import type { Record as StoredRecord } from "../../generated/api.ts";
import { base64Size, preview } from "../../text/bytes.ts";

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

export function rowOf(record: StoredRecord): Row {
  const { partition, offset, timestampMs, key, value, headers } = record;
  return {
    partition,
    offset,
    timestampMs: exactOf(record, "timestampMs") ?? timestampMs,
    key: key && preview(key, KEY_PREVIEW_BYTES),
    value: value && preview(value, VALUE_PREVIEW_BYTES),
    sizeBytes: headers.reduce(
      (sum, header) => sum + header.key.length + base64Size(header.value),
      base64Size(key) + base64Size(value),
    ),
  };
}

export const idOf = ({ partition, offset }: Row): string => `${partition}-${offset}`;
