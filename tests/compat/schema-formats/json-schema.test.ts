import { loadFormat, RecordError } from "@millrace/schemas";
import { Ajv } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, it } from "vitest";
import { randomPair } from "../../harness/schemas/evolution.ts";
import { RandomJsonSchema, randomJsonValue } from "../../harness/schemas/json-schema.ts";
import { TestRandom } from "../../harness/test-random.ts";

const PAIRS = Number(process.env.SCHEMA_PAIRS ?? 1000);
const jsonSchema = await loadFormat("JSON");
const sampler = new TestRandom(0);
const VALUES = [...new Set(Array.from({ length: 1500 }, () => JSON.stringify(randomJsonValue(sampler))))].map(
  (text) => JSON.parse(text),
);

// Without allErrors, Ajv skips "contains" when a tuple is longer than the array.
const OPTIONS = {
  allErrors: true,
  strict: false,
  meta: false,
  validateSchema: false,
  code: { optimize: false },
};

function withAjv({ text, isModern }) {
  const ajv = new (isModern ? Ajv2020 : Ajv)(OPTIONS);
  // The schemas have no unevaluatedProperties, and Ajv's tracking for it crashes on some of them.
  ajv.opts.unevaluated = false;
  return ajv.compile(JSON.parse(text));
}

it("a value that is valid under one schema is valid under another that was judged compatible", () => {
  const rules = new Set();
  let compatible = 0;
  for (let seed = 1; seed <= PAIRS; seed++) {
    const random = new TestRandom(seed);
    const sides = randomPair(random, RandomJsonSchema.create(random)).map((schema) => ({
      text: schema.text,
      parsed: jsonSchema.parse(schema.text),
      accepts: withAjv(schema),
    }));
    for (const [writer, reader] of [sides, sides.toReversed()]) {
      const violations = reader.parsed.violationsReading(writer.parsed);
      for (const { rule } of violations) rules.add(rule);
      if (violations.length > 0 || writer.text === reader.text) continue;
      compatible++;
      const lost = VALUES.findIndex((value) => writer.accepts(value) && !reader.accepts(value));
      if (lost !== -1)
        expect.fail(`Seed ${seed}: ${JSON.stringify(VALUES[lost])}\n${writer.text}\n${reader.text}`);
    }
  }
  expect(compatible).toBeGreaterThan(PAIRS / 2);
  expect(rules.size).toBeGreaterThanOrEqual(25);
  expect(rules).not.toContain("TOO_COMPLEX");
});

it("encoding accepts the values that Ajv accepts", () => {
  for (let seed = 1; seed <= PAIRS / 3; seed++) {
    const random = new TestRandom(seed);
    const schema = RandomJsonSchema.create(random);
    const [parsed, accepts] = [jsonSchema.parse(schema.text), withAjv(schema)];
    for (let count = 0; count < 40; count++) {
      const value = random.pick(VALUES);
      let isAccepted = true;
      try {
        parsed.encode(JSON.stringify(value));
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        isAccepted = false;
      }
      if (isAccepted !== accepts(value))
        expect.fail(`Seed ${seed}: ${isAccepted} for ${JSON.stringify(value)}\n${schema.text}`);
    }
  }
});
