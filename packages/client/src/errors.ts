const ERROR_CODES = [
  "CANCELLED",
  "UNKNOWN",
  "INVALID_ARGUMENT",
  "DEADLINE_EXCEEDED",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "PERMISSION_DENIED",
  "RESOURCE_EXHAUSTED",
  "FAILED_PRECONDITION",
  "ABORTED",
  "OUT_OF_RANGE",
  "UNIMPLEMENTED",
  "INTERNAL",
  "UNAVAILABLE",
  "DATA_LOSS",
  "UNAUTHENTICATED",
] as const;

/** The name of a gRPC status code. */
export type ErrorCode = (typeof ERROR_CODES)[number];

export interface ErrorDetails {
  readonly field?: string | undefined;
  readonly kafkaError?: string | undefined;
  readonly outcomeUnknown?: boolean | undefined;
  readonly endOffset?: number | undefined;
  readonly cause?: unknown;
}

/** What every call fails with, apart from an abort and an error of the caller's own code. */
export class MillraceError extends Error {
  override readonly name: string = "MillraceError";
  readonly code: ErrorCode;
  /** The part of the request that is at fault, if one is. */
  readonly field: string | undefined;
  /** Kafka's name for the error, such as NOT_ENOUGH_REPLICAS, if a broker gave one. */
  readonly kafkaError: string | undefined;
  /** The change may have been made all the same. When this is false, it certainly was not. */
  readonly outcomeUnknown: boolean;
  /** Set only when `sendAtOffset` wrote nothing because the partition ended here. */
  readonly endOffset: number | undefined;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? {} : { cause: details.cause });
    this.code = code;
    this.field = details.field || undefined;
    this.kafkaError = details.kafkaError || undefined;
    this.outcomeUnknown = details.outcomeUnknown ?? false;
    this.endOffset = details.endOffset;
  }
}

export function invalid(field: string, problem: string, cause?: unknown): MillraceError {
  return new MillraceError("INVALID_ARGUMENT", `${field}: ${problem}`, { field, cause });
}

export function checkWhole(
  value: unknown,
  field: string,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(field, `it must be a whole number from ${min} to ${max}.`);
}

const MAX_INT64 = 2n ** 63n - 1n;

/** A number beyond 2^53 has lost digits already, so such a time must be a bigint. */
export function checkTimestamp(value: unknown, field: string, min = 0): number | bigint {
  if (typeof value !== "bigint") return checkWhole(value, field, min);
  if (value >= min && value <= MAX_INT64) return value;
  throw invalid(field, `it must be a whole number from ${min} to ${MAX_INT64}.`);
}

export function fromFailure(failure: ErrorDetails & { code: string; message: string }): MillraceError {
  return new MillraceError(
    ERROR_CODES.find((code) => code === failure.code) ?? "UNKNOWN",
    failure.message,
    failure,
  );
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
