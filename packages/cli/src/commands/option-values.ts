import { type Int64, MAX_EXACT_INT64, toInt64 } from "@millrace/protocol";
import { InvalidArgumentError } from "commander";

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
  };
}

/** Gathers the values of a flag that may be given more than once. */
export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export const MAX_INT32 = 2 ** 31 - 1;

export function oneOf<Choice extends string>(...choices: Choice[]): (text: string) => Choice {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, "");
  return (text) => {
    const choice = choices.find((each) => plain(each) === plain(text));
    if (choice === undefined) throw new InvalidArgumentError(`It must be one of ${choices.join(", ")}.`);
    return choice;
  };
}

/** Broker ids, or partitions: 1,2,3. The flag may be repeated. */
export function idList(text: string, earlier: readonly number[] = []): number[] {
  return [...earlier, ...text.split(",").map((id) => wholeNumber(0, MAX_INT32)(id.trim()))];
}

/** An offset to reset to, or to shift by. A reset stops at the ends of the log, so all beyond 2^53 are alike. */
export function offsetNumber(min: bigint): (text: string) => number {
  return (text) => {
    if (/^-?\d{1,19}$/.test(text) && BigInt(text) >= min && BigInt(text) <= MAX_EXACT_INT64)
      return Math.max(Math.min(Number(text), Number.MAX_SAFE_INTEGER), Number.MIN_SAFE_INTEGER);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${MAX_EXACT_INT64}.`);
  };
}

/** A time, or a record's timestamp. That has at least 12 digits, so that a date or seconds do not pass for one. */
export function timestampOrTime(text: string): Int64 {
  return /^\d{12,19}$/.test(text) && BigInt(text) <= MAX_EXACT_INT64 ? toInt64(BigInt(text)) : timeMs(text);
}

/** A time with no zone is UTC, as in Kafka's tools. */
export function timeMs(text: string): number {
  const [, day, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d(?::?\d\d)?)?)?$/.exec(text) ?? [];
  const ms = Date.parse(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`);
  // Date.parse takes 30 February for a day in March.
  if (ms >= 0 && new Date(`${day}`).toISOString().startsWith(`${day}`)) return ms;
  throw new InvalidArgumentError(
    "It must be a time such as 2026-01-31T09:30:00 (UTC) or 2026-01-31T09:30:00+01:00.",
  );
}

/** ISO 8601, as Kafka's tools take it (PT1H30M), or just 1h30m. */
export function durationMs(text: string): number {
  const form = /^p/i.test(text)
    ? /^P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/i
    : /^(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?$/;
  const parts = /\d/.test(text) ? form.exec(text) : null;
  if (parts === null) throw new InvalidArgumentError("It must be a duration such as PT1H30M or 1h30m.");
  return Math.round(
    [86_400, 3600, 60, 1].reduce((sum, seconds, index) => sum + seconds * Number(parts[index + 1] ?? 0), 0) *
      1000,
  );
}
