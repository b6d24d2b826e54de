import { invariant } from "@millrace/runtime";
import protobuf from "protobufjs";
import type { LargeValues } from "../json/large-values.ts";

type Write = (value: unknown, large?: LargeValues) => string;

interface Member {
  readonly name: string;
  /** A comma, the quoted name and a colon. */
  readonly lead: string;
  readonly write: Write;
  /** What stands for a missing value. A field with presence has nothing, and is left out. */
  readonly absent: string | undefined;
}

const writers = new WeakMap<protobuf.Type, Write>();

const SCALARS: Readonly<Record<string, readonly [write: Write, zero: unknown]>> = {
  bool: [(value) => String(Boolean(value)), false],
  bytes: [(value, large) => base64Of(value as Uint8Array, large), Buffer.alloc(0)],
  double: [(value) => JSON.stringify(value), 0],
  int32: [(value) => String(Number(value) | 0), 0],
  int64: [
    (value) =>
      String(typeof value === "bigint" ? value : Number.isFinite(value) ? Math.trunc(Number(value)) : 0),
    0,
  ],
  string: [(value) => JSON.stringify(String(value)), ""],
};

function base64Of({ buffer, byteOffset, length }: Uint8Array, large: LargeValues | undefined): string {
  const bytes = Buffer.from(buffer, byteOffset, length);
  return large?.base64(bytes) ?? `"${bytes.toString("base64")}"`;
}

function singleOf({ resolvedType, type, fullName }: protobuf.Field): readonly [write: Write, zero?: unknown] {
  if (resolvedType instanceof protobuf.Type)
    return [(value, large) => toJson(resolvedType, value as object, large)];
  if (resolvedType instanceof protobuf.Enum)
    return [
      (value) =>
        JSON.stringify(typeof value === "number" ? (resolvedType.valuesById[value] ?? value) : value),
      0,
    ];
  const scalar = SCALARS[type];
  invariant(scalar, `${fullName} has a type that can be written as JSON`);
  return scalar;
}

function memberOf(field: protobuf.Field): Member {
  invariant(!field.map, `${field.fullName} is no map`);
  const [write, zero] = singleOf(field);
  const named = { name: field.name, lead: `,"${field.name}":` };
  if (field.repeated)
    return {
      ...named,
      write: (items, large) => `[${(items as unknown[]).map((item) => write(item, large)).join()}]`,
      absent: "[]",
    };
  return { ...named, write, absent: field.partOf || zero === undefined ? undefined : write(zero) };
}

function writerOf(type: protobuf.Type): Write {
  const members = type.fieldsArray.map(memberOf);
  return (message, large) => {
    let text = "";
    for (const { name, lead, write, absent } of members) {
      const value = (message as Record<string, unknown>)[name];
      const written = value === undefined || value === null ? absent : write(value, large);
      if (written !== undefined) text += text === "" ? lead.slice(1) + written : lead + written;
    }
    return `{${text}}`;
  };
}

/**
 * protobuf's JSON, but with defaults written out and 64-bit integers as numbers with all their digits.
 * The library would copy the message twice on the way.
 */
export function toJson(type: protobuf.Type, message: object, large?: LargeValues): string {
  let write = writers.get(type);
  if (write === undefined) {
    write = writerOf(type);
    writers.set(type, write);
  }
  return write(message, large);
}
