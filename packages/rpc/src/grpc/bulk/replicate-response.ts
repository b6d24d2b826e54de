import type { ReplicateResponse } from "../../messages.ts";
import { fieldHeader } from "../base/fields.ts";
import { serializerOf } from "../base/wire.ts";

/** The keys of `ReplicateResponse.updates` and `ReplicaUpdate.records`: the field's number, and wire type 2. */
const UPDATES_KEY = (1 << 3) | 2;
const RECORDS_KEY = (2 << 3) | 2;

/** Below this many bytes of records for each update, protobuf's copy costs less than the parts do. */
const MIN_SEPARATE_BYTES = 4096;

/**
 * Gives buffers that, joined, are the serialized message. The records are among them as they are, with no copy.
 * Protobuf reads a message's fields in any order, so it still serializes all the others.
 */
export function replicateResponseParts(response: ReplicateResponse): Buffer[] {
  const serializeResponse = serializerOf("millrace.internal.v1.ReplicateResponse");
  const { updates } = response;
  const recordBytes = updates.reduce((sum, { records }) => sum + records.length, 0);
  if (recordBytes <= MIN_SEPARATE_BYTES * updates.length) return [serializeResponse(response)];

  const serializeUpdate = serializerOf("millrace.internal.v1.ReplicaUpdate");
  const parts = [serializeResponse({ ...response, updates: undefined })];
  for (const { records, ...others } of updates) {
    const fields = serializeUpdate(others);
    const recordsHeader = fieldHeader(RECORDS_KEY, records.length);
    const length = fields.length + recordsHeader.length + records.length;
    parts.push(fieldHeader(UPDATES_KEY, length), fields, recordsHeader, records);
  }
  return parts;
}
