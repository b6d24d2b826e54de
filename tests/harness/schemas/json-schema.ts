import type { TestRandom } from "../test-random.ts";
import { type RandomSchema, several } from "./evolution.ts";

type Schema = boolean | { [keyword: string]: unknown };

const NAMES = ["a", "b", "x1"];
const TYPES = ["null", "boolean", "integer", "number", "string", "array", "object", "object"];
const SCALARS = [null, true, false, -1, 0, 1, 2, 3, 4, 6, 0.5, 2.5, "", "a", "b", "x1", "abc"];

/** Values and schemas are drawn from so few parts that a sample of values meets most of a schema's edges. */
export function randomJsonValue(random: TestRandom, depth = 0): unknown {
  if (depth > 2 || random.chance(depth === 0 ? 0.15 : 0.7)) return random.pick(SCALARS);
  if (random.chance(0.35)) return several(random, 0, 3, () => randomJsonValue(random, depth + 1));
  const names = [...NAMES, "z"].filter(() => random.chance(0.4));
  return Object.fromEntries(names.map((name) => [name, randomJsonValue(random, depth + 1)]));
}

function randomKeyword(random: TestRandom, depth: number, isModern: boolean): Schema {
  const sub = () => randomSchema(random, depth + 1, isModern);
  const part = () => (random.chance(0.1) ? { $ref: "#" } : sub());
  const small = () => random.between(0, 3);
  const names = () => NAMES.filter(() => random.chance(0.4));
  const properties = () => ({
    properties: Object.fromEntries(NAMES.filter(() => random.chance(0.6)).map((name) => [name, part()])),
  });
  const simple: (() => Schema)[] = [
    () => ({ type: random.pick(TYPES) }),
    () => ({ type: [...new Set(several(random, 1, 3, () => random.pick(TYPES)))] }),
    () => ({ enum: random.shuffled(SCALARS).slice(0, random.between(1, 4)) }),
    () => ({ const: random.pick(SCALARS) }),
    () => ({
      [random.pick(["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"])]: random.pick([
        0, 1, 2, 2.5,
      ]),
    }),
    () => ({ multipleOf: random.pick([0.5, 1, 2, 3, 6]) }),
    () => ({ [random.pick(["min", "max"]) + random.pick(["Length", "Items", "Properties"])]: small() }),
    () => ({ pattern: random.pick(["^a", "\\d"]) }),
    () => ({ uniqueItems: random.chance(0.7) }),
    () => ({ required: names() }),
    () => ({ additionalProperties: false }),
    () => ({ [isModern ? "dependentRequired" : "dependencies"]: { [random.pick(NAMES)]: names() } }),
  ];
  const nested: (() => Schema)[] = [
    properties,
    properties,
    properties,
    () => ({ additionalProperties: part() }),
    () => ({ patternProperties: { [random.pick(["^x", "^[az]"])]: part() } }),
    () => ({ propertyNames: { maxLength: small() } }),
    () => ({ [isModern ? "dependentSchemas" : "dependencies"]: { [random.pick(NAMES)]: sub() } }),
    () => ({ items: part() }),
    () =>
      isModern
        ? { prefixItems: several(random, 1, 2, part), items: part() }
        : { items: several(random, 1, 2, part), additionalItems: part() },
    () => ({ contains: sub(), ...(isModern && random.chance(0.5) ? { maxContains: 1 } : {}) }),
    () => ({ anyOf: several(random, 1, 3, sub) }),
    () => ({ oneOf: several(random, 1, 3, sub) }),
    () => ({ oneOf: several(random, 1, 3, sub) }),
    () => ({ allOf: several(random, 1, 2, sub) }),
    () => ({ not: sub() }),
    () => Object.fromEntries(["if", "then", "else"].map((keyword) => [keyword, sub()])),
  ];
  return random.pick(depth < 2 && random.chance(0.6) ? nested : simple)();
}

function randomSchema(random: TestRandom, depth: number, isModern: boolean): Schema {
  if (depth > 0 && random.chance(0.08)) return random.chance(0.5);
  const type = random.chance(depth === 0 ? 0.2 : 0.5) ? { type: random.pick(TYPES) } : {};
  return Object.assign(
    type,
    ...several(random, depth === 0 ? 1 : 0, depth === 0 ? 3 : 2, () =>
      randomKeyword(random, depth, isModern),
    ),
  );
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function subschemas(schema: unknown): Record<string, unknown>[] {
  if (Array.isArray(schema)) return schema.flatMap(subschemas);
  if (!isObject(schema) || "$ref" in schema) return [];
  const below = Object.entries(schema).map(([keyword, value]) =>
    /^(properties|patternProperties|depend)/.test(keyword) && isObject(value) ? Object.values(value) : value,
  );
  return [schema, ...subschemas(below)];
}

export class RandomJsonSchema implements RandomSchema {
  readonly text: string;
  /** Draft 2020-12, and otherwise draft 7. */
  readonly isModern: boolean;
  readonly #schema: Schema;

  static create(random: TestRandom): RandomJsonSchema {
    const isModern = random.chance(0.4);
    return new RandomJsonSchema(randomSchema(random, 0, isModern), isModern);
  }

  private constructor(schema: Schema, isModern: boolean) {
    this.#schema = schema;
    this.isModern = isModern;
    const $schema = isModern
      ? "https://json-schema.org/draft/2020-12/schema"
      : "http://json-schema.org/draft-07/schema#";
    this.text = JSON.stringify(Object.assign({ $schema }, schema));
  }

  value(random: TestRandom): string {
    return JSON.stringify(randomJsonValue(random));
  }

  changed(random: TestRandom): RandomJsonSchema {
    const schema = structuredClone(this.#schema);
    const target = random.pick(subschemas(schema));
    const keyword = random.pick([...Object.keys(target), "none"]);
    const value = target[keyword];
    const fresh = () => randomSchema(random, 1, this.isModern);
    if (keyword === "none") Object.assign(target, randomKeyword(random, 1, this.isModern));
    else if (random.chance(0.4)) delete target[keyword];
    else if (typeof value === "number") target[keyword] = value + 1;
    else if (keyword === "properties" && isObject(value)) value[random.pick(NAMES)] = fresh();
    else if (keyword.endsWith("Of") && Array.isArray(value)) value.push(fresh());
    else if (Array.isArray(value) && value.length > 1) value.pop();
    else Object.assign(target, randomKeyword(random, 1, this.isModern));
    return new RandomJsonSchema(schema, this.isModern);
  }
}
