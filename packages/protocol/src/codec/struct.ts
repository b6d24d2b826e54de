import { compileDecoder, type Decoder } from "./compile-decoder.ts";
import { compileEncoder, type Encoder } from "./compile-encoder.ts";
import { MalformedMessageError, Reader } from "./reader.ts";
import { type CodecVersion, type Field, inRange, type VersionRange } from "./schema.ts";
import { type Payload, Writer } from "./writer.ts";

/** What encoding takes: any field may be left out, and `records` may be any payload. */
export type Input<T> = T extends Buffer
  ? Buffer
  : T extends readonly (infer Element)[]
    ? readonly Input<Element>[]
    : T extends object
      ? { readonly [K in keyof T]?: (K extends "records" ? Payload | null : Input<T[K]>) | undefined }
      : T;

export interface StructOptions {
  readonly versions: VersionRange;
  /** The first version with compact lengths and tagged fields. */
  readonly flexibleSince?: number;
}

/** One format in all of its versions. Decoded bytes alias the input, and trailing bytes are ignored. */
export interface Struct<T> {
  readonly name: string;
  readonly versions: VersionRange;
  readonly fields: readonly Field[];
  isFlexible(version: number): boolean;
  read(reader: Reader, version: number): T;
  write(writer: Writer, value: Input<T>, version: number): void;
  decode(bytes: Buffer, version: number): T;
  encode(value: Input<T>, version: number): Buffer;
}

/** A version's codec is compiled when it is first used. */
export function defineStruct<T>(name: string, options: StructOptions, fields: readonly Field[]): Struct<T> {
  const { versions, flexibleSince = Infinity } = options;
  const decoders: Decoder<T>[] = [];
  const encoders: Encoder<Input<T>>[] = [];
  const isFlexible = (version: number): boolean => version >= flexibleSince;

  function target(version: number, Failure: new (message: string) => Error): CodecVersion {
    if (inRange(versions, version)) return { version, flexible: isFlexible(version) };
    throw new Failure(`${name} has versions ${versions.join(" to ")}, not ${version}`);
  }

  function read(reader: Reader, version: number): T {
    decoders[version] ??= compileDecoder(fields, target(version, MalformedMessageError));
    return decoders[version](reader);
  }

  function write(writer: Writer, value: Input<T>, version: number): void {
    encoders[version] ??= compileEncoder(fields, target(version, RangeError));
    encoders[version](writer, value);
  }

  function encode(value: Input<T>, version: number): Buffer {
    const writer = new Writer();
    write(writer, value, version);
    return writer.toBuffer();
  }

  const decode = (bytes: Buffer, version: number): T => read(new Reader(bytes), version);
  return { name, versions, fields, isFlexible, read, write, decode, encode };
}
