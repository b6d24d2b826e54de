import { costOf, countDigits, integerToBytes, numberInString, toInteger } from "../json/numbers.ts";
import { isWellFormed, type PathSegment, recordErrorAt } from "../json/text.ts";
import { describeJson, type Json, JsonNumber } from "../json/value.ts";
import { quote, RecordError } from "../model/errors.ts";
import { Budget, checkDepth } from "../model/limits.ts";
import type { JsonStyle } from "../model/types.ts";
import { BinaryWriter } from "./binary-writer.ts";
import {
  type ArrayType,
  type AvroType,
  type DecimalType,
  describeType,
  type Field,
  isNamed,
  isOptional,
  type MapType,
  nameOf,
  type RecordType,
  type UnionType,
} from "./types.ts";

/** A default in a schema is like the standard style, except that it never names a union's branch. */
type Style = JsonStyle | "default";

const NOT_FINITE = ["NaN", "Infinity", "-Infinity"];
const FAILED_ATTEMPT_STEPS = 100;

/** Turns JSON into Avro's binary encoding. */
export function encodeAvro(type: AvroType, value: Json, style: JsonStyle): Uint8Array {
  return new Encoder(new Budget("Encoding the record"), style).document(type, value);
}

export function hasUsableDefault(field: Field, budget: Budget): boolean {
  if (field.default === undefined) return false;
  try {
    new Encoder(budget, "default").document(field.type, field.default);
    return true;
  } catch (error) {
    if (!(error instanceof RecordError)) throw error;
    return false;
  }
}

class Encoder {
  readonly #budget: Budget;
  readonly #writer = new BinaryWriter();
  readonly #path: PathSegment[] = [];
  #style: Style;

  constructor(budget: Budget, style: Style) {
    this.#budget = budget;
    this.#style = style;
  }

  document(type: AvroType, value: Json): Uint8Array {
    this.#value(type, value);
    return this.#writer.finish();
  }

  #value(type: AvroType, value: Json): void {
    this.#budget.spend(3 + (typeof value === "string" ? value.length >> 4 : 0));
    switch (type.kind) {
      case "null":
        if (value !== null) throw this.#mismatch(type, value);
        break;
      case "boolean":
        if (typeof value !== "boolean") throw this.#mismatch(type, value);
        this.#writer.repeat(Number(value), 1);
        break;
      case "int":
      case "long":
        this.#integer(type, value);
        break;
      case "float":
      case "double":
        this.#float(type, value);
        break;
      case "string":
        if (typeof value !== "string") throw this.#mismatch(type, value);
        this.#string(value);
        break;
      case "bytes":
        this.#writer.withLength(this.#decimal(type.decimal, value) ?? this.#bytes(type, value));
        break;
      case "fixed": {
        const decimal = this.#decimal(type.decimal, value);
        const bytes = decimal ?? this.#bytes(type, value);
        if (decimal === undefined && bytes.length !== type.size)
          throw this.#fault(`${describeType(type)} takes ${type.size} bytes, and this has ${bytes.length}.`);
        this.#budget.spend(type.size >> 4);
        if (decimal) this.#writer.repeat(decimal.readInt8() < 0 ? 0xff : 0, type.size - decimal.length);
        this.#writer.raw(bytes);
        break;
      }
      case "enum": {
        const index = typeof value === "string" ? type.indexes.get(value) : undefined;
        if (index === undefined)
          throw this.#fault(`${describeJson(value)} is not a symbol of ${describeType(type)}.`);
        this.#writer.long(index);
        break;
      }
      case "array":
      case "map":
        this.#block(type, value);
        break;
      case "record":
        this.#record(type, value);
        break;
      case "union":
        this.#union(type, value);
    }
  }

  /** The number that a value holds, also in quotes unless it is a default. */
  #number(value: Json): JsonNumber | undefined {
    const number = typeof value === "string" && this.#style !== "default" ? numberInString(value) : value;
    if (!(number instanceof JsonNumber)) return undefined;
    this.#budget.spend(costOf(number));
    return number;
  }

  #integer(type: AvroType, value: Json): void {
    const number = type.kind === "long" || value instanceof JsonNumber ? this.#number(value) : undefined;
    const whole = number && toInteger(number);
    if (whole === undefined) throw this.#mismatch(type, value);
    if (BigInt.asIntN(type.kind === "int" ? 32 : 64, whole) !== whole)
      throw this.#fault(`${describeJson(value)} is out of the range of ${type.kind}.`);
    this.#writer.long(whole);
  }

  #float(type: AvroType, value: Json): void {
    const isNotFinite = typeof value === "string" && NOT_FINITE.includes(value);
    if (!isNotFinite && !(value instanceof JsonNumber)) throw this.#mismatch(type, value);
    const number = Number(value instanceof JsonNumber ? value.text : value);
    if (!isNotFinite && !Number.isFinite(type.kind === "float" ? Math.fround(number) : number))
      throw this.#fault(`${describeJson(value)} is out of the range of ${type.kind}.`);
    if (type.kind === "float") this.#writer.float(number);
    else this.#writer.double(number);
  }

  #string(text: string): void {
    if (!isWellFormed(text)) throw this.#fault("The string has half of a surrogate pair.");
    this.#writer.withLength(Buffer.from(text));
  }

  #bytes(type: AvroType, value: Json): Buffer {
    if (typeof value !== "string") throw this.#mismatch(type, value);
    if (/[\u0100-\uffff]/.test(value))
      throw this.#fault(
        "Bytes are written as a string with one character for each, from \\u0000 to \\u00ff.",
      );
    return Buffer.from(value, "latin1");
  }

  /** It is undefined if the value is to be taken as bytes. A decimal is never rounded. */
  #decimal(decimal: DecimalType | undefined, value: Json): Buffer | undefined {
    if (decimal === undefined || (this.#style !== "plain" && typeof value === "string")) return undefined;
    const number = this.#number(value);
    if (number === undefined)
      throw this.#fault(`Expected a decimal number, but found ${describeJson(value)}.`);
    this.#budget.spend(10 + (decimal.scale >> 2));
    const unscaled = toInteger(number, decimal.scale);
    if (unscaled === undefined || countDigits(unscaled) > decimal.precision)
      throw this.#fault(
        `${describeJson(value)} does not fit a decimal of precision ${decimal.precision} and scale ${decimal.scale}.`,
      );
    return integerToBytes(unscaled);
  }

  #block(type: ArrayType | MapType, value: Json): void {
    if (!(value instanceof Map || Array.isArray(value)) || value instanceof Map !== (type.kind === "map"))
      throw this.#mismatch(type, value);
    const count = value instanceof Map ? value.size : value.length;
    if (count > 0) this.#writer.long(count);
    for (const [key, item] of value.entries()) {
      if (typeof key === "string") {
        this.#budget.spend(key.length >> 4);
        this.#string(key);
      }
      this.#child(key, type.element, item);
    }
    this.#writer.long(0);
  }

  #record(type: RecordType, value: Json): void {
    if (!(value instanceof Map)) throw this.#mismatch(type, value);
    const style = this.#style;
    this.#budget.spend(value.size);
    for (const key of style === "default" ? [] : value.keys())
      if (!type.fields.has(key)) throw this.#fault(`${describeType(type)} has no field ${quote(key)}.`);
    for (const field of type.fields.values()) {
      const item = value.has(field.name) ? value.get(field.name) : field.default;
      if (item === undefined)
        throw this.#fault(`The field ${quote(field.name)} is missing, and has no default.`);
      this.#style = value.has(field.name) ? style : "default";
      this.#child(field.name, field.type, item);
    }
    this.#style = style;
  }

  #child(key: PathSegment, type: AvroType, value: Json): void {
    checkDepth(this.#path.push(key));
    this.#value(type, value);
    this.#path.pop();
  }

  /** Takes `{"branch": value}` and the bare value, trying first the one that this style writes. */
  #union(union: UnionType, value: Json): void {
    this.#budget.spend(union.branches.length);
    const style = this.#style;
    const bare = union.branches
      .map((type, index) => ({ type, index, value }))
      .filter(({ type }) => (type.kind === "null") === (value === null));
    if (style !== "default") bare.sort((a, b) => lossRank(a.type, value) - lossRank(b.type, value));
    const wrapped = style === "default" ? [] : wrappedIn(union, value);
    const isBareFirst = style === "plain" && isOptional(union);

    const [length, depth] = [this.#writer.length, this.#path.length];
    let firstError: RecordError | undefined;
    for (const attempt of isBareFirst ? [...bare, ...wrapped] : [...wrapped, ...bare]) {
      try {
        this.#writer.long(attempt.index);
        this.#value(attempt.type, attempt.value);
        return;
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        firstError ??= error;
        this.#budget.spend(FAILED_ATTEMPT_STEPS);
        [this.#writer.length, this.#path.length, this.#style] = [length, depth, style];
      }
    }
    throw firstError && (wrapped.length > 0 || bare.length === 1) ? firstError : this.#mismatch(union, value);
  }

  #mismatch(type: AvroType, value: Json): RecordError {
    return this.#fault(`Expected ${describeType(type)}, but found ${describeJson(value)}.`);
  }

  #fault(problem: string): RecordError {
    return recordErrorAt(this.#path, problem);
  }
}

function wrappedIn({ branches }: UnionType, value: Json): { type: AvroType; index: number; value: Json }[] {
  if (!(value instanceof Map) || value.size !== 1) return [];
  return [...value].flatMap(([name, inner]) => {
    const exact = branches.findIndex((type) => nameOf(type) === name);
    const index = exact !== -1 ? exact : branches.findIndex((type) => isNamed(type) && type.name === name);
    const type = branches[index];
    return type === undefined ? [] : [{ type, index, value: inner }];
  });
}

/** Orders branches so that a bare value goes to one that keeps it as it is: text as text, and every digit. */
function lossRank({ kind }: AvroType, value: Json): number {
  if (typeof value === "string") return kind === "string" || kind === "enum" ? 0 : 1;
  if (!(value instanceof JsonNumber)) return 0;
  return kind === "float" ? 2 : Number(kind === "double");
}
