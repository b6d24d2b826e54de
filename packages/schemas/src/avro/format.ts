import { parseJson } from "../json/parse.ts";
import type { Json } from "../json/value.ts";
import { writeJson, writePrettyJson } from "../json/write.ts";
import { compareWithinLimits, differentFormats } from "../model/comparison.ts";
import { inReference, withRecordErrors, withSchemaErrors } from "../model/errors.ts";
import { checkSchemaSize } from "../model/limits.ts";
import type { CodecOptions, Dependency, ParsedSchema, SchemaFormat, Violation } from "../model/types.ts";
import { BinaryWriter } from "./binary-writer.ts";
import { compareAvro } from "./compatibility.ts";
import { decodeAvro } from "./decode.ts";
import { encodeAvro } from "./encode.ts";
import { AvroParser } from "./parse.ts";
import { printAvro } from "./print.ts";
import { type AvroDocument, isNamed, PRIMITIVES } from "./types.ts";

export const avro: SchemaFormat = {
  parse: (text, dependencies = []) => withSchemaErrors(() => new AvroSchema(text, dependencies)),
};

function readDocument(text: string): Json {
  checkSchemaSize(text);
  // Some clients send a primitive type without its quotes.
  return PRIMITIVES.find((name) => name !== "null" && name === text) ?? parseJson(text, { comments: true });
}

class AvroSchema implements ParsedSchema {
  readonly type = "AVRO";
  readonly messageTypes = [];
  readonly canonicalText: string;
  readonly name: string | undefined;
  readonly #document: AvroDocument;

  constructor(text: string, dependencies: readonly Dependency[]) {
    const parser = new AvroParser();
    for (const { name, schema } of dependencies) inReference(name, () => parser.parse(readDocument(schema)));
    this.#document = parser.parse(readDocument(text));
    const { root } = this.#document;
    this.name = isNamed(root) ? root.fullName : undefined;
    this.canonicalText = writeJson(printAvro(this.#document, false));
    // It is what will be stored and parsed again, and it can be the longer of the two.
    checkSchemaSize(this.canonicalText);
  }

  normalizedText(): string {
    return writeJson(printAvro(this.#document, true));
  }

  prettyText(): string {
    return writePrettyJson(printAvro(this.#document, false));
  }

  serializedText(): string {
    return this.canonicalText;
  }

  violationsReading(writer: ParsedSchema): Violation[] {
    if (!(writer instanceof AvroSchema)) return differentFormats(this, writer);
    return compareWithinLimits((comparison) =>
      compareAvro(comparison, this.#document.root, writer.#document.root),
    );
  }

  decode(payload: Uint8Array, options: CodecOptions = {}): string {
    const { root } = this.#document;
    return withRecordErrors(() =>
      decodeAvro(root, root.kind === "bytes" ? withLength(payload) : payload, options),
    );
  }

  encode(json: string, { style = "plain" }: CodecOptions = {}): Uint8Array {
    const payload = withRecordErrors(() => encodeAvro(this.#document.root, parseJson(json), style));
    return this.#document.root.kind === "bytes" ? withoutLength(payload) : payload;
  }
}

/** Serializers write a value whose whole schema is `bytes` as it is, with no length in front. */
function withLength(payload: Uint8Array): Uint8Array {
  const writer = new BinaryWriter();
  writer.withLength(payload);
  return writer.finish();
}

const withoutLength = (payload: Uint8Array): Uint8Array =>
  payload.subarray(payload.findIndex((byte) => byte < 0x80) + 1);
