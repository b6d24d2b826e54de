import type { Option } from "../../components/fields.tsx";

export const TYPES: readonly Option<string>[] = [
  ["AVRO", "Avro"],
  ["PROTOBUF", "Protobuf"],
  ["JSON", "JSON Schema"],
];

/** What each compatibility level promises. */
export const LEVELS: ReadonlyMap<string, string> = new Map([
  ["BACKWARD", "A new version can read data of the version before it."],
  ["BACKWARD_TRANSITIVE", "A new version can read data of every earlier version."],
  ["FORWARD", "Data of a new version can be read by the version before it."],
  ["FORWARD_TRANSITIVE", "Data of a new version can be read by every earlier version."],
  ["FULL", "A new version and the version before it can read each other's data."],
  ["FULL_TRANSITIVE", "A new version and every earlier version can read each other's data."],
  ["NONE", "New versions are not checked, so one may break readers or writers."],
]);

const MODES = new Map([
  ["READWRITE", "Read-write"],
  ["READONLY", "Read-only"],
  ["READONLY_OVERRIDE", "Read-only"],
  ["IMPORT", "Import"],
]);

export const typeLabel = (type: string): string => new Map(TYPES).get(type) ?? type;
export const modeLabel = (mode: string): string => MODES.get(mode) ?? mode;

/** FULL_TRANSITIVE becomes "Full transitive". */
export const levelLabel = (level: string): string =>
  level.slice(0, 1) + level.slice(1).toLowerCase().replaceAll("_", " ");
