import { ZERO_UUID } from "./uuid.ts";

export type Primitive =
  | "bool"
  | "int8"
  | "int16"
  | "uint16"
  | "int32"
  | "int64"
  | "float64"
  | "string"
  | "uuid"
  | "bytes"
  | "records";

export interface FieldOptions {
  readonly array?: boolean;
  /** The first and the last version that carry the field. By default, all do. */
  readonly since?: number;
  readonly until?: number;
  readonly nullableSince?: number;
  /** Makes it a tagged field, which is left out while it has its default. */
  readonly tag?: number;
  /** An int64 that users choose, which is decoded as a bigint where a number would round it. */
  readonly exact?: boolean;
  /** Otherwise zero, false or empty. */
  readonly default?: number | boolean | string | null;
}

/** A list of fields as the type makes a nested struct. */
export type Field = readonly [name: string, type: Primitive | readonly Field[], options?: FieldOptions];

export type VersionRange = readonly [min: number, max: number];

/** What a codec is specialised for. */
export interface CodecVersion {
  readonly version: number;
  readonly flexible: boolean;
}

export function inRange([min, max]: VersionRange, version: number): boolean {
  return version >= min && version <= max;
}

export function isPresent([, , options]: Field, { version, flexible }: CodecVersion): boolean {
  if (options?.tag !== undefined && !flexible) return false;
  return inRange([options?.since ?? 0, options?.until ?? Infinity], version);
}

export function isNullable([, , options]: Field, { version }: CodecVersion): boolean {
  return version >= (options?.nullableSince ?? Infinity);
}

export const tagOf = ([, , options]: Field): number | undefined => options?.tag;

/** The tagged fields of one version, in the order of the wire. */
export function taggedFields(fields: readonly Field[], target: CodecVersion): Field[] {
  return fields
    .filter((field) => tagOf(field) !== undefined && isPresent(field, target))
    .sort((a, b) => Number(tagOf(a)) - Number(tagOf(b)));
}

const EMPTY_SOURCE: Partial<Record<Primitive, string>> = {
  bool: "false",
  string: '""',
  uuid: `"${ZERO_UUID}"`,
  bytes: "NO_BYTES",
  records: "NO_BYTES",
};

/** JavaScript for the field's zero or empty value. */
export function emptySource([, type, options]: Field): string {
  if (options?.array) return "[]";
  if (typeof type === "string") return EMPTY_SOURCE[type] ?? "0";
  return `{${type.map((field) => `${JSON.stringify(field[0])}: ${defaultSource(field)}`).join(", ")}}`;
}

export function defaultSource(field: Field): string {
  const given = field[2]?.default;
  return given === undefined ? emptySource(field) : JSON.stringify(given);
}
