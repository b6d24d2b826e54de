import { strictEqual } from "node:assert";
import {
  decodeRecord,
  encodeRecord,
  loadFormat,
  RecordError,
  SCHEMA_TYPES,
  SchemaError,
  type SchemaType,
} from "@millrace/schemas";
import { RandomAvro } from "../../harness/schemas/avro.ts";
import { RandomJsonSchema } from "../../harness/schemas/json-schema.ts";
import { RandomProtobuf } from "../../harness/schemas/protobuf.ts";
import { SAMPLES } from "../../harness/schemas/samples.ts";
import type { TestRandom } from "../../harness/test-random.ts";
import { mutate } from "../mutate.ts";
import type { Target } from "./target.ts";

const INPUTS_FOR_EACH_FORMAT = 70;
const RANDOM_SCHEMAS = { AVRO: RandomAvro, PROTOBUF: RandomProtobuf, JSON: RandomJsonSchema };
const WORDS =
  String.raw`{ } [ ] " \ \u \ud800 , : ; . = - /* // null true 0 -1 1e999 9223372036854775808 __proto__ constructor
  "type" "name" "default" "$ref":"#" "$id" (a+)+$ (?=a) message enum oneof map< repeated required option max`
    .split(/\s+/)
    .map((word) => Buffer.from(word));

function example(random: TestRandom, type: SchemaType): { text: string; record: string } {
  if (random.chance(0.5)) return SAMPLES[type];
  const schema = RANDOM_SCHEMAS[type].create(random);
  return { text: schema.text, record: schema.value(random) };
}

/** Swapping whole words keeps the syntax, so that the checks behind the parser are reached too. */
function mutateText(random: TestRandom, text: string): string {
  if (random.chance(0.4)) return String(mutate(random, Buffer.from(text), WORDS));
  const parts = text.split(/("[^"]*"|\w+)/);
  const anyWord = () => random.between(0, (parts.length - 3) >> 1) * 2 + 1;
  if (parts.length > 1)
    parts[anyWord()] = random.chance(0.3) ? String(random.pick(WORDS)) : (parts[anyWord()] ?? "");
  return parts.join("");
}

/** Gives undefined for the one kind of error that is a clear refusal. */
function unless<T>(Refusal: typeof SchemaError | typeof RecordError, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    // The Protobuf library's errors become refusals, so a crash inside it would pass for one.
    const isCrash = /Cannot read propert|is not a function|is not iterable|call stack/.test(String(error));
    if (error instanceof Refusal && !isCrash) return undefined;
    throw error;
  }
}

/** Any text gives a refusal, or a schema whose stored forms parse to the same schema again. */
export const schemas: Target = async (random, trying) => {
  for (const type of SCHEMA_TYPES) {
    const format = await loadFormat(type);
    const { text, record } = example(random, type);
    const original = format.parse(text);
    const descriptor = Buffer.from(original.serializedText(), "base64");
    for (let count = 0; count < INPUTS_FOR_EACH_FORMAT; count++) {
      const isBinary = type === "PROTOBUF" && random.chance(0.4);
      const input = isBinary ? mutate(random, descriptor).toString("base64") : mutateText(random, text);
      trying(() => `${type} ${input}`);
      const schema = unless(SchemaError, () => format.parse(input));
      if (schema === undefined) continue;
      const stored = format.parse(schema.canonicalText);
      strictEqual(stored.canonicalText, schema.canonicalText);
      strictEqual(format.parse(schema.normalizedText()).normalizedText(), schema.normalizedText());
      strictEqual(
        stored.violationsReading(schema).filter(({ rule }) => rule !== "AMBIGUOUS_ALIAS").length,
        0,
      );
      schema.violationsReading(original);
      original.violationsReading(schema);
      unless(RecordError, () => schema.decode(schema.encode(record)));
    }
  }
};

/** Any bytes or JSON give a refusal, or a record that survives being decoded and encoded. */
export const schemaRecords: Target = async (random, trying) => {
  for (const type of SCHEMA_TYPES) {
    const { text, record } = example(random, type);
    const schema = (await loadFormat(type)).parse(text);
    const style = random.pick(["plain", "standard"] as const);
    const valid =
      unless(RecordError, () => encodeRecord(schema, 1, record)) ?? Buffer.from(`\0\0\0\0\x01${record}`);
    for (let count = 0; count < INPUTS_FOR_EACH_FORMAT; count++) {
      const input = random.chance(0.5) ? mutate(random, valid) : mutateText(random, record);
      trying(() => `${type} ${typeof input === "string" ? input : input.toString("hex")} with ${text}`);
      if (typeof input !== "string") {
        const decoded = unless(RecordError, () => decodeRecord(schema, input, { style }));
        if (decoded !== undefined) JSON.parse(decoded.json);
        continue;
      }
      const bytes = unless(RecordError, () => encodeRecord(schema, 1, input, { style }));
      if (bytes === undefined) continue;
      const { json } = decodeRecord(schema, bytes, { style });
      strictEqual(decodeRecord(schema, encodeRecord(schema, 1, json, { style }), { style }).json, json);
    }
  }
};
