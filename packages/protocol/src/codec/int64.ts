import { INT64_MAX, INT64_MIN } from "./limits.ts";

/**
 * A 64-bit value that a user chooses, such as a timestamp. It is a number wherever that is exact, and a bigint
 * only beyond, so ordinary values cost nothing and `===`, `<` and Map keys work across both.
 */
export type Int64 = number | bigint;

export const MAX_EXACT_INT64 = 2n ** 63n - 1n;

/** Wraps around as Java's long does. */
export function toInt64(value: bigint): Int64 {
  const wrapped = BigInt.asIntN(64, value);
  const nearest = Number(wrapped);
  return Number.isSafeInteger(nearest) ? nearest : wrapped;
}

/** A number past the range saturates, as it does when it is written. */
export function toBigInt(value: Int64): bigint {
  if (typeof value === "bigint") return value;
  return value >= INT64_MAX ? MAX_EXACT_INT64 : BigInt(Math.max(value, INT64_MIN));
}

export function subtractInt64(left: Int64, right: Int64): Int64 {
  if (typeof left === "number" && typeof right === "number" && Number.isSafeInteger(left - right))
    return left - right;
  return toInt64(toBigInt(left) - toBigInt(right));
}

export function readExactInt64(buffer: Buffer, position: number): Int64 {
  const nearest = buffer.readInt32BE(position) * 2 ** 32 + buffer.readUInt32BE(position + 4);
  return Math.abs(nearest) <= Number.MAX_SAFE_INTEGER ? nearest : buffer.readBigInt64BE(position);
}

/** JSON.stringify that writes a bigint as a number with all its digits. Node 20 has no hook for that. */
export function stringifyExactly(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, null, indent);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const mark = crypto.randomUUID();
    const marked = (_name: string, item: unknown): unknown => (typeof item === "bigint" ? mark + item : item);
    return JSON.stringify(value, marked, indent).replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1");
  }
}
