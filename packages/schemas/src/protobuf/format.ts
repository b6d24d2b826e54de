import type { DescMessage } from "@bufbuild/protobuf";
import { compareWithinLimits, differentFormats } from "../model/comparison.ts";
import { RecordError, withSchemaErrors } from "../model/errors.ts";
import { checkSchemaSize } from "../model/limits.ts";
import type { CodecOptions, MessageType, ParsedSchema, SchemaFormat, Violation } from "../model/types.ts";
import { ProtobufCodec } from "./codec.ts";
import { compareProtobuf } from "./compatibility.ts";
import { type CompiledProto, compileProto } from "./compile.ts";
import { writeDescriptor } from "./descriptor.ts";
import { printProto } from "./text/print.ts";

export const protobuf: SchemaFormat = {
  parse: (text, dependencies = []) =>
    withSchemaErrors(() => new ProtobufSchema(compileProto(text, dependencies))),
};

class ProtobufSchema implements ParsedSchema {
  readonly type = "PROTOBUF";
  readonly canonicalText: string;
  readonly name: string | undefined;
  readonly messageTypes: readonly MessageType[];
  readonly #compiled: CompiledProto;
  readonly #codec: ProtobufCodec;
  readonly #namesByIndexes: ReadonlyMap<string, string>;

  constructor(compiled: CompiledProto) {
    this.#compiled = compiled;
    this.#codec = new ProtobufCodec(compiled.registry);
    this.canonicalText = compiled.canonicalText;
    this.messageTypes = compiled.elements.messages
      .filter(({ proto }) => !proto.options?.mapEntry)
      .map(({ fullName, indexes }) => ({ name: fullName, indexes }));
    this.name = this.messageTypes[0]?.name;
    this.#namesByIndexes = new Map(this.messageTypes.map(({ name, indexes }) => [indexes.join(), name]));
  }

  normalizedText(): string {
    return withSchemaErrors(() => {
      const text = printProto(this.#compiled.source, true);
      // Full type names make it longer.
      checkSchemaSize(text);
      return text;
    });
  }

  prettyText(): string {
    return this.canonicalText;
  }

  serializedText(): string {
    return writeDescriptor(this.#compiled.source.file);
  }

  violationsReading(writer: ParsedSchema): Violation[] {
    if (!(writer instanceof ProtobufSchema)) return differentFormats(this, writer);
    return compareWithinLimits((comparison) => compareProtobuf(comparison, this.#compiled, writer.#compiled));
  }

  decode(payload: Uint8Array, options: CodecOptions = {}): string {
    return this.#codec.decode(this.#message(options.messageIndexes), payload, options);
  }

  encode(json: string, { messageIndexes }: CodecOptions = {}): Uint8Array {
    return this.#codec.encode(this.#message(messageIndexes), json);
  }

  #message(indexes: readonly number[] = [0]): DescMessage {
    const message = this.#compiled.registry.getMessage(this.#namesByIndexes.get(indexes.join()) ?? "");
    if (message === undefined)
      throw new RecordError(`The schema has no message at the indexes [${indexes.join(", ")}].`);
    return message;
  }
}
