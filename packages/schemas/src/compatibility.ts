import type { ParsedSchema, Violation } from "./model/types.ts";

export const COMPATIBILITY_LEVELS = [
  "NONE",
  "BACKWARD",
  "BACKWARD_TRANSITIVE",
  "FORWARD",
  "FORWARD_TRANSITIVE",
  "FULL",
  "FULL_TRANSITIVE",
] as const;
export type CompatibilityLevel = (typeof COMPATIBILITY_LEVELS)[number];

export interface SchemaVersion {
  readonly version: number;
  readonly schema: ParsedSchema;
}

export interface Incompatibility extends Violation {
  /** The earlier version. */
  readonly version: number;
  /** BACKWARD means that the new schema cannot read that version's data, and FORWARD is the reverse. */
  readonly direction: "BACKWARD" | "FORWARD";
}

/** Takes a subject's live versions, oldest first. Gives those that the level checks, newest first. */
export function versionsToCheck<Version>(level: CompatibilityLevel, live: readonly Version[]): Version[] {
  if (level === "NONE") return [];
  return level.endsWith("_TRANSITIVE") ? live.toReversed() : live.slice(-1);
}

/** Checks against one version. A server calls it for each of `versionsToCheck`, and can yield in between. */
export function checkAgainst(
  level: CompatibilityLevel,
  candidate: ParsedSchema,
  { version, schema }: SchemaVersion,
): Incompatibility[] {
  const check = (direction: Incompatibility["direction"], reader: ParsedSchema, writer: ParsedSchema) =>
    level.startsWith(direction) || level.startsWith("FULL")
      ? reader.violationsReading(writer).map((violation) => ({ ...violation, version, direction }))
      : [];
  return [...check("BACKWARD", candidate, schema), ...check("FORWARD", schema, candidate)];
}

/** Takes a subject's live versions, oldest first. Reports on the newest one that the candidate conflicts with. */
export function checkCompatibility(
  level: CompatibilityLevel,
  candidate: ParsedSchema,
  live: readonly SchemaVersion[],
): Incompatibility[] {
  for (const earlier of versionsToCheck(level, live)) {
    const found = checkAgainst(level, candidate, earlier);
    if (found.length > 0) return found;
  }
  return [];
}

export function describeIncompatibility({
  direction,
  version,
  path,
  rule,
  message,
}: Incompatibility): string {
  const who =
    direction === "BACKWARD"
      ? `The new schema cannot read what version ${version} wrote`
      : `Version ${version} cannot read what the new schema writes`;
  return `${who}, at ${path} (${rule}). ${message}`;
}
