import type { ErrorCode, Int64 } from "@millrace/protocol";
import type { Compression } from "../compression/codecs.ts";

/** What a topic's configs ask of a produced batch. Build it once for each topic, not for each request. */
export interface ProduceRules {
  /** max.message.bytes */
  readonly maxMessageBytes: number;
  /** max.decompressed.message.bytes: the limit on one record of a compressed batch. */
  readonly maxDecompressedMessageBytes?: number;
  /** Whether cleanup.policy includes compact. */
  readonly compacted: boolean;
  /** message.timestamp.type */
  readonly timestampType: "CreateTime" | "LogAppendTime";
  /** message.timestamp.before.max.ms */
  readonly timestampBeforeMaxMs: Int64;
  /** message.timestamp.after.max.ms */
  readonly timestampAfterMaxMs: Int64;
  /** compression.type */
  readonly compressionType: "producer" | "uncompressed" | Exclude<Compression, "none">;
  /** compression.gzip.level */
  readonly gzipLevel?: number;
  /** compression.zstd.level */
  readonly zstdLevel?: number;
  /** The parts of each record that must name a schema. Left out, no record is looked into. */
  readonly partsWithSchema?: readonly RecordPart[] | undefined;
}

export type RecordPart = "key" | "value";

/** A schema that a batch names, by id or by GUID. */
export interface SchemaUse {
  readonly part: RecordPart;
  readonly id: number | string;
  /** The indexes of the records that name it, with both ends included. In a large batch they may stop short. */
  readonly ranges: { readonly first: number; last: number }[];
}

export interface RecordError {
  readonly batchIndex: number;
  readonly batchIndexErrorMessage: string;
}

export interface Accepted {
  readonly ok: true;
  /** One v2 batch with a right CRC, still without its offset and leader epoch. Often a view of the input. */
  readonly batch: Buffer;
  /** -1 unless the topic uses LogAppendTime. */
  readonly logAppendTimeMs: number;
  /** Only with `partsWithSchema`. Whether they are registered is for the caller to check. */
  readonly schemas?: readonly SchemaUse[];
}

export interface Refused {
  readonly ok: false;
  readonly errorCode: ErrorCode;
  readonly errorMessage: string;
  readonly recordErrors: RecordError[];
}

export type ValidationResult = (Accepted | Refused) & {
  /** How long a worker thread spent on it, for the client's quota. */
  readonly threadMs?: number;
};

export function refuse(
  errorCode: ErrorCode,
  errorMessage: string,
  recordErrors: RecordError[] = [],
): Refused {
  return { ok: false, errorCode, errorMessage, recordErrors };
}
