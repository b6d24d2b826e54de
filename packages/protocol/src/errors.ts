import { ErrorCode, RETRIABLE_CODES } from "./generated/error-code.ts";

const NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(ErrorCode).map(([name, code]) => [code, name]),
);

/** Narrows a number from the wire. A code that we do not know becomes UNKNOWN_SERVER_ERROR, as in clients. */
export function toErrorCode(code: number): ErrorCode {
  return NAMES.has(code) ? (code as ErrorCode) : ErrorCode.UNKNOWN_SERVER_ERROR;
}

export function errorName(code: number): string {
  return NAMES.get(code) ?? `ERROR_${code}`;
}

/** Whether Kafka's clients send the request again by themselves. */
export function isRetriable(code: number): boolean {
  return RETRIABLE_CODES.has(code);
}
