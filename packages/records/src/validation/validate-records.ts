import { ErrorCode, type Int64, subtractInt64 } from "@millrace/protocol";
import type { RecordCursor } from "../batch/cursor.ts";
import { type ProduceRules, type RecordError, type Refused, refuse, type SchemaUse } from "./rules.ts";
import { SchemaIdCollector } from "./schema-ids.ts";

/** A batch can hold millions of bad records, and the reply must stay small. */
export const MAX_RECORD_ERRORS = 1000;

/** How configs hold Java's Long.MAX_VALUE. */
const NO_LIMIT = Number.MAX_SAFE_INTEGER;

export interface RecordsSummary {
  readonly maxTimestamp: Int64;
  /** False when the offset deltas are not 0, 1, 2 and so on. */
  readonly numberedInOrder: boolean;
  readonly schemas: readonly SchemaUse[] | undefined;
}

export interface RecordRules {
  readonly rules: ProduceRules;
  readonly nowMs: number;
  /** Whether the producer marked the batch as LogAppendTime. */
  readonly claimsLogAppendTime: boolean;
  readonly maxRecordBytes: number;
}

type Fault = "key" | "time" | "timestampType";

/**
 * Walks every record of an open cursor.
 * @throws CorruptRecordsError
 */
export function validateRecords(cursor: RecordCursor, recordRules: RecordRules): RecordsSummary | Refused {
  let maxTimestamp: Int64 = -1;
  let numberedInOrder = true;
  let errors: RecordError[] | undefined;
  let errorCode: ErrorCode = ErrorCode.INVALID_RECORD;
  let faults = 0;
  const { partsWithSchema } = recordRules.rules;
  const keys = partsWithSchema?.includes("key") ? new SchemaIdCollector("key") : undefined;
  const values = partsWithSchema?.includes("value") ? new SchemaIdCollector("value") : undefined;
  for (let index = 0; cursor.next(); index++) {
    if (cursor.length > recordRules.maxRecordBytes) {
      const limit = `max.decompressed.message.bytes is ${recordRules.maxRecordBytes}`;
      return refuse(ErrorCode.INVALID_RECORD, `Record ${index} takes ${cursor.length} bytes, and ${limit}.`);
    }
    const timestamp = cursor.exactTimestamp;
    if (timestamp > maxTimestamp) maxTimestamp = timestamp;
    if (cursor.offsetDelta !== index) numberedInOrder = false;
    const fault = findFault(cursor.keyLength >= 0, timestamp, recordRules);
    const schemaFault = collectSchema(keys, cursor, index) ?? collectSchema(values, cursor, index);
    if (fault === undefined && schemaFault === undefined) continue;
    if (fault !== undefined && fault !== "key") errorCode = ErrorCode.INVALID_TIMESTAMP;
    errors ??= [];
    if (++faults > MAX_RECORD_ERRORS) continue;
    const reason = fault === undefined ? schemaFault : describe(fault, timestamp, recordRules);
    errors.push({ batchIndex: index, batchIndexErrorMessage: reason ?? "" });
  }
  if (errors === undefined)
    return {
      maxTimestamp,
      numberedInOrder,
      schemas: partsWithSchema && [...(keys?.uses ?? []), ...(values?.uses ?? [])],
    };
  const message = `The batch was refused for ${faults} of its records. ${errors[0]?.batchIndexErrorMessage}`;
  return refuse(errorCode, message, errors);
}

function collectSchema(
  collector: SchemaIdCollector | undefined,
  cursor: RecordCursor,
  index: number,
): string | undefined {
  return collector === undefined || collector.extendsRange(cursor, index)
    ? undefined
    : collector.add(cursor, index);
}

function findFault(hasKey: boolean, timestamp: Int64, recordRules: RecordRules): Fault | undefined {
  const { rules, nowMs } = recordRules;
  if (rules.compacted && !hasKey) return "key";
  if (rules.timestampType === "CreateTime" && timestamp !== -1) {
    const ageMs = subtractInt64(nowMs, timestamp);
    const limitMs = ageMs < 0 ? rules.timestampAfterMaxMs : rules.timestampBeforeMaxMs;
    return (ageMs < 0 ? -ageMs : ageMs) > limitMs && limitMs !== NO_LIMIT ? "time" : undefined;
  }
  return recordRules.claimsLogAppendTime ? "timestampType" : undefined;
}

function describe(fault: Fault, timestamp: Int64, { rules, nowMs }: RecordRules): string {
  if (fault === "key") return "A record on a compacted topic needs a key.";
  if (fault === "timestampType") return "A producer may not set LogAppendTime.";
  return timestamp < nowMs
    ? `The timestamp ${timestamp} is more than message.timestamp.before.max.ms (${rules.timestampBeforeMaxMs}) before ${nowMs}.`
    : `The timestamp ${timestamp} is more than message.timestamp.after.max.ms (${rules.timestampAfterMaxMs}) after ${nowMs}.`;
}
