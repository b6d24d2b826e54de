import { decimalFromBytes, shortestFloat } from "../json/numbers.ts";
import { decodeUtf8, type PathSegment, recordErrorAt } from "../json/text.ts";
import { BoundedText } from "../json/write.ts";
import { RecordError } from "../model/errors.ts";
import { Budget, checkDepth, checkRecordLength } from "../model/limits.ts";
import type { CodecOptions, JsonStyle } from "../model/types.ts";
import {
  type ArrayType,
  type AvroType,
  type DecimalType,
  isOptional,
  type MapType,
  nameOf,
  type RecordType,
  type UnionType,
} from "./types.ts";

/** Turns Avro's binary encoding into JSON text. */
export function decodeAvro(type: AvroType, payload: Uint8Array, options: CodecOptions): string {
  checkRecordLength(payload.length);
  return new Decoder(payload, options).document(type);
}

class Decoder {
  readonly #bytes: Buffer;
  readonly #style: JsonStyle;
  readonly #decimalsAsStrings: boolean;
  readonly #output = new BoundedText();
  /** A null or an empty record takes no bytes, so the payload's size does not bound the work. */
  readonly #budget = new Budget("Decoding the record");
  readonly #path: PathSegment[] = [];
  #at = 0;

  constructor(payload: Uint8Array, { style = "plain", decimalsAsStrings = false }: CodecOptions) {
    this.#bytes = Buffer.from(payload.buffer, payload.byteOffset, payload.length);
    this.#style = style;
    this.#decimalsAsStrings = decimalsAsStrings;
  }

  document(type: AvroType): string {
    this.#value(type, 0);
    const left = this.#bytes.length - this.#at;
    if (left > 0)
      throw new RecordError(`${left} bytes are left over, so the record does not match its schema.`);
    return this.#output.toString();
  }

  #value(type: AvroType, depth: number): void {
    this.#budget.spend(3);
    if (type.kind === "record") this.#record(type, depth + 1);
    else if (type.kind === "array" || type.kind === "map") this.#blocks(type, depth + 1);
    else if (type.kind === "union") this.#union(type, depth);
    else this.#output.add(this.#scalar(type));
  }

  #scalar(type: Exclude<AvroType, RecordType | ArrayType | MapType | UnionType>): string {
    switch (type.kind) {
      case "null":
        return "null";
      case "boolean":
        return this.#choice(["false", "true"], this.#take(1).readUInt8(), "a boolean");
      case "int": {
        const value = this.#long();
        if (value < -(2 ** 31) || value >= 2 ** 31) throw this.#fault(`${value} is too large for an int.`);
        return `${value}`;
      }
      case "long":
        return `${this.#long()}`;
      case "float":
        this.#budget.spend(5);
        return floatText(shortestFloat(this.#take(4).readFloatLE()));
      case "double":
        return floatText(this.#take(8).readDoubleLE());
      case "string":
        return JSON.stringify(this.#string());
      case "bytes":
        return this.#binary(this.#take(Number(this.#long())), type.decimal);
      case "fixed":
        return this.#binary(this.#take(type.size), type.decimal);
      case "enum":
        return `"${this.#choice(type.symbols, Number(this.#long()), `a symbol of ${type.fullName}`)}"`;
    }
  }

  #record({ fields }: RecordType, depth: number): void {
    checkDepth(depth);
    let separator = "";
    this.#output.add("{");
    for (const { name, type } of fields.values()) {
      this.#output.add(`${separator}"${name}":`);
      this.#path.push(name);
      this.#value(type, depth);
      this.#path.pop();
      separator = ",";
    }
    this.#output.add("}");
  }

  #blocks({ kind, element }: ArrayType | MapType, depth: number): void {
    checkDepth(depth);
    let index = 0;
    this.#output.add(kind === "map" ? "{" : "[");
    for (let count = Number(this.#long()); count !== 0; count = Number(this.#long())) {
      // A negative count is followed by the block's size, which is only for skipping it.
      if (count < 0) this.#long();
      this.#budget.spend(Math.abs(count));
      for (const end = index + Math.abs(count); index < end; index++) {
        if (index > 0) this.#output.add(",");
        const key = kind === "map" ? this.#string() : index;
        if (kind === "map") this.#output.add(`${JSON.stringify(key)}:`);
        this.#path.push(key);
        this.#value(element, depth);
        this.#path.pop();
      }
    }
    this.#output.add(kind === "map" ? "}" : "]");
  }

  #union(union: UnionType, depth: number): void {
    const branch = this.#choice(union.branches, Number(this.#long()), "a branch of the union");
    if (branch.kind === "null" || (this.#style === "plain" && isOptional(union))) {
      this.#value(branch, depth);
      return;
    }
    checkDepth(depth + 1);
    this.#output.add(`{${JSON.stringify(nameOf(branch))}:`);
    this.#value(branch, depth + 1);
    this.#output.add("}");
  }

  #binary(bytes: Buffer, decimal: DecimalType | undefined): string {
    if (decimal === undefined || this.#style === "standard") return JSON.stringify(bytes.toString("latin1"));
    this.#budget.spend(10 + bytes.length);
    const { text } = decimalFromBytes(bytes, decimal.scale);
    return this.#decimalsAsStrings ? `"${text}"` : text;
  }

  #string(): string {
    const text = decodeUtf8(this.#take(Number(this.#long())));
    if (text === undefined) throw this.#fault("The string is not UTF-8.");
    return text;
  }

  #choice<Item>(items: readonly Item[], index: number, what: string): Item {
    const item = items[index];
    if (item === undefined) throw this.#fault(`${index} does not stand for ${what}.`);
    return item;
  }

  /** A zigzag varint. Up to seven bytes fit a double. */
  #long(): number | bigint {
    const start = this.#at;
    let zigzag = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.#bytes[this.#at++];
      if (byte === undefined) throw this.#fault("The record ends too soon.");
      if (this.#at - start === 10 && byte > 1) throw this.#fault("A number has more than 64 bits.");
      zigzag += (byte & 0x7f) * weight;
      if (byte < 0x80) break;
    }
    if (this.#at - start <= 7) return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
    const wide = this.#bytes
      .subarray(start, this.#at)
      .reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n);
    return (wide >> 1n) ^ -(wide & 1n);
  }

  #take(length: number): Buffer {
    const left = this.#bytes.length - this.#at;
    if (length < 0 || length > left)
      throw this.#fault(`A value needs ${length} bytes, and ${left} are left.`);
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  #fault(problem: string): RecordError {
    return recordErrorAt(this.#path, problem);
  }
}

function floatText(value: number): string {
  if (!Number.isFinite(value)) return `"${value}"`;
  return Object.is(value, -0) ? "-0" : `${value}`;
}
