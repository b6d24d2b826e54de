import { isUtf8 } from "node:buffer";
import {
  type DescEnum,
  type DescExtension,
  type DescField,
  type DescMessage,
  type Registry,
  ScalarType,
} from "@bufbuild/protobuf";
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { clip, LimitError, quote, RecordError } from "../model/errors.ts";
import type { Budget } from "../model/limits.ts";

export const MAX_MESSAGE_DEPTH = 100;

type Field = DescField | DescExtension;

interface ValueType {
  readonly scalar?: ScalarType | undefined;
  readonly enum?: DescEnum | undefined;
  readonly message?: DescMessage | undefined;
}

/**
 * Walks a payload before the library decodes it. The library trusts wire types and lengths, so it would misread a
 * record of another schema. It also fills in every field of every message, which two bytes can ask for.
 */
export function checkPayload(
  type: DescMessage,
  payload: Uint8Array,
  registry: Registry,
  budget: Budget,
): void {
  new PayloadChecker(registry, budget).check(type, payload);
}

/** About how many steps the library takes for one message of a type. */
export const costOfMessage = (type: DescMessage): number => 10 + 2 * type.fields.length;

/** For a closed enum it searches the values. */
export const costOfValue = (type: ValueType): number =>
  type.enum?.open === false ? 5 + (type.enum.values.length >> 3) : 5;

export function wireTypeOf({ scalar, message }: ValueType): WireType {
  switch (scalar) {
    case ScalarType.DOUBLE:
    case ScalarType.FIXED64:
    case ScalarType.SFIXED64:
      return WireType.Bit64;
    case ScalarType.FLOAT:
    case ScalarType.FIXED32:
    case ScalarType.SFIXED32:
      return WireType.Bit32;
    case ScalarType.STRING:
    case ScalarType.BYTES:
      return WireType.LengthDelimited;
    default:
      return message === undefined ? WireType.Varint : WireType.LengthDelimited;
  }
}

export const isDelimited = (field: Field): boolean =>
  "delimitedEncoding" in field && field.delimitedEncoding === true;

const fault = (field: Field, problem: string): RecordError =>
  new RecordError(
    `At ${clip(field.kind === "field" ? `${field.parent.typeName}.${field.name}` : field.typeName)}: ${problem}`,
  );

const FIELDS_BY_NUMBER = new WeakMap<DescMessage, ReadonlyMap<number, DescField>>();

export function fieldsByNumber(type: DescMessage): ReadonlyMap<number, DescField> {
  const fields = FIELDS_BY_NUMBER.get(type) ?? new Map(type.fields.map((field) => [field.number, field]));
  FIELDS_BY_NUMBER.set(type, fields);
  return fields;
}

export const typeOfAny = (registry: Registry, url: string): DescMessage | undefined =>
  registry.getMessage(url.slice(url.lastIndexOf("/") + 1));

class PayloadChecker {
  readonly #registry: Registry;
  readonly #budget: Budget;
  #hasMerges = false;
  #hasEmptyAny = false;

  constructor(registry: Registry, budget: Budget) {
    this.#registry = registry;
    this.#budget = budget;
  }

  check(type: DescMessage, payload: Uint8Array): void {
    this.#message(type, new BinaryReader(payload), 1);
    // Merging could give the type of an empty Any to the value of an earlier one, which was checked as another type.
    if (this.#hasMerges && this.#hasEmptyAny)
      throw new RecordError(
        "The record has both a message in several parts and an empty Any, which is not supported.",
      );
  }

  /** A delimited message runs up to its end tag, and any other to the reader's end. */
  #message(type: DescMessage, reader: BinaryReader, depth: number, endTag?: number): void {
    if (depth > MAX_MESSAGE_DEPTH)
      throw new LimitError(`Messages are nested deeper than the limit of ${MAX_MESSAGE_DEPTH} levels.`);
    this.#budget.spend(costOfMessage(type));
    const fields = fieldsByNumber(type);
    const seen = new Set<number>();
    const anyParts = type.typeName === "google.protobuf.Any" ? new Map<number, Uint8Array>() : undefined;
    while (endTag !== undefined || reader.pos < reader.len) {
      const [number, wireType] = reader.tag();
      if (wireType === WireType.EndGroup && number === endTag) break;
      const field = fields.get(number) ?? this.#registry.getExtensionFor(type, number);
      if (field?.message && field.fieldKind === "message") {
        this.#hasMerges ||= seen.has(number);
        seen.add(number);
      }
      if (field === undefined) this.#skip(reader, wireType, number);
      else if (anyParts === undefined) this.#field(field, wireType, reader, depth);
      else {
        this.#expect(field, wireType, WireType.LengthDelimited);
        anyParts.set(number, reader.bytes());
      }
    }
    if (anyParts?.size) this.#any(anyParts, depth);
  }

  #field(field: Field, wireType: WireType, reader: BinaryReader, depth: number): void {
    if (field.fieldKind === "map") {
      this.#expect(field, wireType, WireType.LengthDelimited);
      this.#budget.spend(field.message ? costOfMessage(field.message) : 5);
      const entry = new BinaryReader(reader.bytes());
      let hasValue = false;
      while (entry.pos < entry.len) {
        const [number, entryWireType] = entry.tag();
        this.#hasMerges ||= number === 2 && hasValue;
        hasValue ||= number === 2;
        if (number > 2) this.#skip(entry, entryWireType, number);
        else this.#value(field, number === 1 ? { scalar: field.mapKey } : field, entryWireType, entry, depth);
      }
    } else if (field.message && isDelimited(field)) {
      this.#expect(field, wireType, WireType.StartGroup);
      this.#message(field.message, reader, depth + 1, field.number);
    } else if (
      field.fieldKind === "list" &&
      wireType === WireType.LengthDelimited &&
      wireTypeOf(field) !== wireType
    ) {
      const packed = new BinaryReader(reader.bytes());
      while (packed.pos < packed.len) this.#value(field, field, wireTypeOf(field), packed, depth);
    } else this.#value(field, field, wireType, reader, depth);
  }

  #value(field: Field, type: ValueType, wireType: WireType, reader: BinaryReader, depth: number): void {
    this.#expect(field, wireType, wireTypeOf(type));
    this.#budget.spend(costOfValue(type));
    if (type.message) this.#message(type.message, new BinaryReader(reader.bytes()), depth + 1);
    else if (type.scalar !== ScalarType.STRING) reader.skip(wireType);
    else if (!isUtf8(reader.bytes())) throw fault(field, "The string is not UTF-8.");
  }

  #any(parts: ReadonlyMap<number, Uint8Array>, depth: number): void {
    const url = Buffer.from(parts.get(1) ?? []).toString();
    const type = typeOfAny(this.#registry, url);
    if (type === undefined)
      throw new RecordError(`An Any holds ${quote(url)}, and the schema has no such type.`);
    this.#hasEmptyAny ||= !parts.has(2);
    this.#message(type, new BinaryReader(parts.get(2) ?? new Uint8Array()), depth + 1);
  }

  #skip(reader: BinaryReader, wireType: WireType, number: number): void {
    this.#budget.spend(5);
    reader.skip(wireType, number, MAX_MESSAGE_DEPTH);
  }

  #expect(field: Field, found: WireType, expected: WireType): void {
    if (found !== expected)
      throw fault(
        field,
        `The wire type is ${found} and not ${expected}, so the record does not match its schema.`,
      );
  }
}
