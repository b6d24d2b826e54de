import {
  type DescMessage,
  fromBinary,
  fromJson,
  type Registry,
  ScalarType,
  toBinary,
  toJson,
} from "@bufbuild/protobuf";
import {
  countDigits,
  decimalFromBytes,
  integerToBytes,
  numberInString,
  shortestFloat,
  toInteger,
} from "../json/numbers.ts";
import { parseJson } from "../json/parse.ts";
import { isWellFormed, recordErrorAt } from "../json/text.ts";
import { describeJson, fromPlain, type Json, JsonNumber, toPlain } from "../json/value.ts";
import { writeJson } from "../json/write.ts";
import { messageOf, RecordError } from "../model/errors.ts";
import { Budget, checkRecordLength } from "../model/limits.ts";
import type { CodecOptions } from "../model/types.ts";
import { checkPayload } from "./check-payload.ts";
import { type JsonRules, rewriteJson } from "./rewrite-json.ts";

const WIDE_INTEGERS = [
  ScalarType.INT64,
  ScalarType.UINT64,
  ScalarType.SINT64,
  ScalarType.FIXED64,
  ScalarType.SFIXED64,
];
const MAX_INTEGER_LENGTH = 40;

const readable = ({ style, decimalsAsStrings }: CodecOptions): JsonRules => ({
  scalar(type, value) {
    const isFloat = type === ScalarType.FLOAT && value instanceof JsonNumber;
    return isFloat ? fromPlain(shortestFloat(Number(value.text))) : value;
  },
  decimal(value) {
    if (style === "standard" || !(value instanceof Map)) return value;
    const [bytes, scale] = [value.get("value"), value.get("scale")];
    if (typeof bytes !== "string" || !(scale instanceof JsonNumber)) return value;
    const number = decimalFromBytes(Buffer.from(bytes, "base64"), Number(scale.text));
    return decimalsAsStrings ? number.text : number;
  },
});

/** The library takes numbers as doubles, so those that need every digit reach it as strings. */
const exact = (budget: Budget): JsonRules => ({
  scalar(type, value, path) {
    if (typeof value === "string" && !isWellFormed(value))
      throw recordErrorAt(path, "The string has half of a surrogate pair.");
    if (!WIDE_INTEGERS.includes(type) || value === null) return value;
    const number = typeof value === "string" ? numberInString(value) : value;
    const whole = number instanceof JsonNumber ? toInteger(number)?.toString() : undefined;
    if (whole === undefined || whole.length > MAX_INTEGER_LENGTH)
      throw recordErrorAt(path, `Expected a whole number of 64 bits, but found ${describeJson(value)}.`);
    return whole;
  },
  decimal(value) {
    const number = typeof value === "string" ? numberInString(value) : value;
    if (!(number instanceof JsonNumber)) return value;
    budget.spend(number.text.length);
    const [, fraction = "", power = "0"] = /(?:\.(\d+))?(?:[eE](.+))?$/.exec(number.text) ?? [];
    const scale = fraction.length - Number(power);
    const unscaled = toInteger(number, scale) ?? 0n;
    return new Map<string, Json>([
      ["value", integerToBytes(unscaled).toString("base64")],
      ["precision", fromPlain(countDigits(unscaled))],
      ["scale", fromPlain(scale)],
    ]);
  },
});

/** In a Struct the library would take it as infinity, which no reader can turn into JSON again. */
function checkFinite(value: Json): void {
  if (value instanceof JsonNumber && !Number.isFinite(Number(value.text)))
    throw new RecordError(`${describeJson(value)} is out of the range of double.`);
}

/** Converts between Protobuf's binary encoding and its JSON mapping, for the types of one schema. */
export class ProtobufCodec {
  readonly #registry: Registry;
  #hasOverflowed = false;

  constructor(registry: Registry) {
    this.#registry = registry;
  }

  decode(type: DescMessage, payload: Uint8Array, options: CodecOptions): string {
    const registry = this.#registry;
    return this.#guarded(() => {
      checkRecordLength(payload.length);
      checkPayload(type, payload, registry, new Budget("Decoding the record"));
      const message = fromBinary(type, payload);
      const json = toJson(type, message, {
        registry,
        alwaysEmitImplicit: true,
        useProtoFieldName: options.style !== "standard",
      });
      const budget = new Budget("Writing the record as JSON");
      return writeJson(rewriteJson(type, fromPlain(json), readable(options), registry, budget));
    });
  }

  encode(type: DescMessage, text: string): Uint8Array {
    const registry = this.#registry;
    return this.#guarded(() => {
      const budget = new Budget("Encoding the record");
      const json = toPlain(rewriteJson(type, parseJson(text), exact(budget), registry, budget), checkFinite);
      const payload = toBinary(type, fromJson(type, json, { registry }));
      checkRecordLength(payload.length);
      return payload;
    });
  }

  /**
   * The library prepares all the types that a message can reach, recursively, and keeps what it has done. If a chain
   * of thousands overflows the stack, what it keeps lacks fields, so it must not be used again.
   */
  #guarded<T>(work: () => T): T {
    const tooDeep = "The schema's messages refer to each other in a chain that is too long.";
    if (this.#hasOverflowed) throw new RecordError(tooDeep);
    try {
      return work();
    } catch (error) {
      if (error instanceof RecordError) throw error;
      this.#hasOverflowed = error instanceof RangeError && error.message.includes("call stack");
      const reason = messageOf(error).replace("premature EOF", "The record ends too soon.");
      throw new RecordError(this.#hasOverflowed ? tooDeep : reason);
    }
  }
}
