import { topicNameProblem } from "@millrace/metadata";
import { type Int64, MAX_EXACT_INT64 } from "@millrace/protocol";
import { invalid } from "./errors.ts";

/** The longest string of Kafka's protocol. Brokers apply the stricter limit of each kind of name. */
const MAX_NAME_BYTES = 32_767;
const MAX_SHOWN_CHARS = 200;

export function checkTopic(name: string, field = "topic"): string {
  const problem = name === "" ? "give a topic's name." : topicNameProblem(name);
  if (problem !== undefined) throw invalid(field, problem);
  return name;
}

export function checkName(name: string, field: string, maxBytes = MAX_NAME_BYTES): string {
  if (name === "" || Buffer.byteLength(name) > maxBytes)
    throw invalid(field, `give a name of 1 to ${maxBytes} bytes.`);
  return name;
}

/** For a message, which gRPC cuts short: a long name must leave room for the cause. */
export function quoted(name: string): string {
  return `"${name.length > MAX_SHOWN_CHARS ? `${name.slice(0, MAX_SHOWN_CHARS)}...` : name}"`;
}

export function checkRange(value: number, field: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(field, `it must be from ${min} to ${max}, not ${value}.`);
}

export function checkNotEmpty<Item>(items: readonly Item[], field: string): readonly Item[] {
  if (items.length === 0) throw invalid(field, "give at least one.");
  return items;
}

/** A timestamp or an offset, which may take all 64 bits. */
export function checkInt64(value: Int64, field: string, max = MAX_EXACT_INT64): Int64 {
  if (typeof value === "number" ? Number.isSafeInteger(value) && value >= 0 : value >= 0n && value <= max)
    return value;
  throw invalid(field, `it must be from 0 to ${max}, not ${value}.`);
}
