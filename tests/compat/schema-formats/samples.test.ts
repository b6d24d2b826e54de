import { decodeRecord, encodeRecord, loadFormat, SCHEMA_TYPES } from "@millrace/schemas";
import { expect, it } from "vitest";
import { SAMPLES } from "../../harness/schemas/samples.ts";

it.each(SCHEMA_TYPES)("a record of %s keeps every digit and byte", async (type) => {
  const { text, record } = SAMPLES[type];
  const schema = (await loadFormat(type)).parse(text);
  const bytes = encodeRecord(schema, 7, record);
  expect(decodeRecord(schema, bytes).json).toBe(record);
  const standard = decodeRecord(schema, bytes, { style: "standard" }).json;
  expect(encodeRecord(schema, 7, standard, { style: "standard" })).toEqual(bytes);
});

it.each(SCHEMA_TYPES)("a schema of %s is the same after Windows has saved it", async (type) => {
  const format = await loadFormat(type);
  const { text } = SAMPLES[type];
  const saved = `\ufeff${text.replaceAll("\n", " \r\n").replaceAll("  ", "\t")}`;
  expect(format.parse(saved).canonicalText).toBe(format.parse(text).canonicalText);
});
