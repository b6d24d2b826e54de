import { topicNameProblem } from "@millrace/metadata";
import { type Int64, MAX_EXACT_INT64 } from "@millrace/protocol";
import { invalid } from "./failure.ts";

const MAX_NAME_BYTES = 1000;

export function checkTopic(name: string, field = "topic"): string {
  const problem = name === "" ? "give a topic's name." : topicNameProblem(name);
  if (problem !== undefined) throw invalid(field, problem);
  return name;
}

export function checkName(name: string, field: string): string {
  if (name === "" || Buffer.byteLength(name) > MAX_NAME_BYTES)
    throw invalid(field, `give a name of 1 to ${MAX_NAME_BYTES} bytes.`);
  return name;
}

export function checkRange(value: number, field: string, min: number, max = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw invalid(field, `it must be from ${min} to ${max}, not ${value}.`);
}

export function checkSome<Item>(items: readonly Item[], field: string): readonly Item[] {
  if (items.length === 0) throw invalid(field, "give at least one.");
  return items;
}

/** A timestamp or an offset, which may take all 64 bits. */
export function checkInt64(value: Int64, field: string, max = MAX_EXACT_INT64): Int64 {
  if (typeof value === "number" ? Number.isSafeInteger(value) && value >= 0 : value >= 0n && value <= max)
    return value;
  throw invalid(field, `it must be from 0 to ${max}, not ${value}.`);
}
