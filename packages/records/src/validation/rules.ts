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
