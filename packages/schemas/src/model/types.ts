export const SCHEMA_TYPES = ["AVRO", "PROTOBUF", "JSON"] as const;
export type SchemaType = (typeof SCHEMA_TYPES)[number];

export interface SchemaReference {
  /** An Avro full name, a Protobuf import path, or a JSON Schema `$ref`. */
  readonly name: string;
  readonly subject: string;
  readonly version: number;
}

/** The text of a referenced schema, under the name by which others refer to it. */
export interface Dependency {
  readonly name: string;
  readonly schema: string;
}

/** One reason why a reader's schema cannot read a writer's data. */
export interface Violation {
  /** Such as READER_FIELD_MISSING_DEFAULT_VALUE. */
  readonly rule: string;
  /** Such as `shop.Order.total`, or `#/properties/total` in a JSON Schema. */
  readonly path: string;
  readonly message: string;
}

/**
 * "plain" is for people: optional Avro values are not wrapped, decimals are numbers, and Protobuf fields have the
 * names that the schema gives them. "standard" is the format's own JSON encoding, which REST Proxy uses.
 */
export type JsonStyle = "plain" | "standard";

export interface CodecOptions {
  /** The default is "plain". */
  readonly style?: JsonStyle | undefined;
  /** In the plain style, decodes a decimal to `"12.50"`, for a caller that will parse the JSON into doubles. */
  readonly decimalsAsStrings?: boolean | undefined;
  /** Which message of a Protobuf schema. The default is the first. */
  readonly messageIndexes?: readonly number[] | undefined;
}

export interface MessageType {
  /** The full name, with no leading dot. */
  readonly name: string;
  readonly indexes: readonly number[];
}

export interface ParsedSchema {
  readonly type: SchemaType;
  /** What a registry stores and serves. Schemas that differ only in layout have the same one. */
  readonly canonicalText: string;
  /** The full name of an Avro type or of the first Protobuf message, or a JSON Schema's title. */
  readonly name: string | undefined;
  /** A Protobuf schema's messages, nested ones included. It is empty for the other formats. */
  readonly messageTypes: readonly MessageType[];
  /** The text for `normalize=true`. It throws `SchemaError` if that is too large. */
  normalizedText(): string;
  /** The canonical text over several lines, for showing and comparing. */
  prettyText(): string;
  /** The text for `format=serialized`: a base64 descriptor for Protobuf, and otherwise the canonical text. */
  serializedText(): string;
  /** Why this schema cannot read what was written with the other. It is empty if it can. */
  violationsReading(writer: ParsedSchema): Violation[];
  /** Turns a payload, without the wire format's prefix, into JSON text. It throws only `RecordError`. */
  decode(payload: Uint8Array, options?: CodecOptions): string;
  /** Turns JSON text into a payload, without the wire format's prefix. It throws only `RecordError`. */
  encode(json: string, options?: CodecOptions): Uint8Array;
}

export interface SchemaFormat {
  /** Each dependency comes after those that it needs, as from `resolveReferences`. It throws only `SchemaError`. */
  parse(text: string, dependencies?: readonly Dependency[]): ParsedSchema;
}
