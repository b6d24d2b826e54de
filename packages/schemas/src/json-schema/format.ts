import { parseJson } from "../json/parse.ts";
import { decodeUtf8, recordErrorAt } from "../json/text.ts";
import { type Json, withSortedKeys } from "../json/value.ts";
import { writeJson, writePrettyJson } from "../json/write.ts";
import { compareWithinLimits, differentFormats } from "../model/comparison.ts";
import { inReference, RecordError, withRecordErrors, withSchemaErrors } from "../model/errors.ts";
import { Budget, checkRecordLength, checkSchemaSize } from "../model/limits.ts";
import type { Dependency, ParsedSchema, SchemaFormat, Violation } from "../model/types.ts";
import { compareJsonSchemas } from "./compatibility/compare.ts";
import { buildGraph } from "./nodes/graph.ts";
import type { SchemaNode } from "./nodes/node.ts";
import { Validator } from "./nodes/validate.ts";

export const jsonSchema: SchemaFormat = {
  parse: (text, dependencies = []) => withSchemaErrors(() => new JsonSchema(text, dependencies)),
};

function readDocument(text: string): Json {
  checkSchemaSize(text);
  return parseJson(text);
}

class JsonSchema implements ParsedSchema {
  readonly type = "JSON";
  readonly messageTypes = [];
  readonly canonicalText: string;
  readonly name: string | undefined;
  readonly #document: Json;
  readonly #root: SchemaNode;

  constructor(text: string, dependencies: readonly Dependency[]) {
    const document = readDocument(text);
    const references = dependencies.map(
      ({ name, schema }) => [name, inReference(name, () => readDocument(schema))] as const,
    );
    this.#document = document;
    this.#root = buildGraph(document, new Map(references));
    this.canonicalText = writeJson(document);
    const title = document instanceof Map ? document.get("title") : undefined;
    this.name = typeof title === "string" ? title : undefined;
  }

  normalizedText(): string {
    return writeJson(withSortedKeys(this.#document));
  }

  prettyText(): string {
    return writePrettyJson(this.#document);
  }

  serializedText(): string {
    return this.canonicalText;
  }

  violationsReading(writer: ParsedSchema): Violation[] {
    if (!(writer instanceof JsonSchema)) return differentFormats(this, writer);
    return compareWithinLimits((comparison) => compareJsonSchemas(comparison, this.#root, writer.#root));
  }

  /** A record that does not match its schema is still shown, as it is JSON already. */
  decode(payload: Uint8Array): string {
    return withRecordErrors(() => {
      checkRecordLength(payload.length);
      const text = decodeUtf8(payload);
      if (text === undefined) throw new RecordError("The record is not UTF-8, so it is not JSON.");
      return writeJson(parseJson(text, { repeatedKeys: true }));
    });
  }

  encode(json: string): Uint8Array {
    return withRecordErrors(() => {
      const value = parseJson(json);
      const found = new Validator(new Budget("Checking the record")).check(this.#root, value);
      if (found !== undefined) throw recordErrorAt(found.path, found.describe());
      const payload = Buffer.from(writeJson(value));
      checkRecordLength(payload.length);
      return payload;
    });
  }
}
