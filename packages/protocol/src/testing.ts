import fc, { type Arbitrary } from "fast-check";
import { type CodecVersion, type Field, isNullable, isPresent, type Primitive } from "./codec/schema.ts";
import type { Struct } from "./codec/struct.ts";
import { uuidFromBytes } from "./codec/uuid.ts";

const signed = (bits: number): Arbitrary<number> =>
  fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
const bytes = (minLength: number, maxLength: number): Arbitrary<Buffer> =>
  fc.uint8Array({ minLength, maxLength }).map((array) => Buffer.from(array));

const PRIMITIVES: Readonly<Record<Primitive, Arbitrary<unknown>>> = {
  bool: fc.boolean(),
  int8: signed(8),
  int16: signed(16),
  uint16: fc.nat(0xffff),
  int32: signed(32),
  int64: fc.maxSafeInteger(),
  float64: fc.double({ noNaN: true }),
  string: fc.string({ unit: fc.constantFrom("a", "-", "é", "川", "🌊", "\0") }),
  uuid: bytes(16, 16).map((id) => uuidFromBytes(id)),
  bytes: bytes(0, 10),
  records: bytes(0, 10),
};

function arbitraryField(field: Field, target: CodecVersion): Arbitrary<unknown> {
  const [, type, options] = field;
  const element = typeof type === "string" ? PRIMITIVES[type] : arbitraryFields(type, target);
  const value = options?.array ? fc.array(element, { maxLength: 2 }) : element;
  return isNullable(field, target) ? fc.option(value) : value;
}

function arbitraryFields(fields: readonly Field[], target: CodecVersion): Arbitrary<object> {
  const present = fields.filter((field) => isPresent(field, target));
  const model = Object.fromEntries(present.map((field) => [field[0], arbitraryField(field, target)]));
  return fc.record(model, { noNullPrototype: true });
}

/** Messages with a value in every field that the version carries. */
export function arbitraryMessage(struct: Struct<unknown>, version: number): Arbitrary<object> {
  return arbitraryFields(struct.fields, { version, flexible: struct.isFlexible(version) });
}

export function versionsOf({ versions: [min, max] }: Pick<Struct<unknown>, "versions">): number[] {
  return Array.from({ length: max - min + 1 }, (_, i) => min + i);
}
