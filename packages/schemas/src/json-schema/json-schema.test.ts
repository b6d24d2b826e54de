import { expect, it } from "vitest";
import { jsonSchema } from "./format.ts";

const parse = (schema, dependencies) => jsonSchema.parse(JSON.stringify(schema), dependencies);
const [string, integer, number] = ["string", "integer", "number"].map((type) => ({ type }));
const open = (properties, more) => ({ type: "object", properties, ...more });
const closed = (properties, more) => open(properties, { additionalProperties: false, ...more });
const event = (kind) => open({ kind: { const: kind } }, { required: ["kind"] });
const list = (value) => closed({ value, next: { oneOf: [{ type: "null" }, { $ref: "#" }] } });

it("the canonical text keeps the order of keys and every digit, and normalizing sorts", () => {
  const schema = jsonSchema.parse('{ "title": "T", "maximum": 9223372036854775807 }');
  expect(schema.canonicalText).toBe('{"title":"T","maximum":9223372036854775807}');
  expect(schema.normalizedText()).toBe('{"maximum":9223372036854775807,"title":"T"}');
  expect(() => schema.encode("9223372036854775808")).toThrow(/must be at most 9223372036854775807/);
});

it.each([
  [open({ a: { type: "text" } }), /At #\/properties\/a\/type: This must be one of array/],
  [{ required: ["a", "a"] }, /same item twice/],
  [{ pattern: "(" }, /not a regular expression/],
  [{ $ref: "https://example.com/other.json" }, /fetches none/],
  [{ $ref: "#/constructor" }, /points to nothing/],
  [{ $ref: "#/x", x: { type: 1 } }, /At #\/x\/type/],
  [{ anyOf: [string, { $ref: "#" }] }, /run in a circle/],
  [7, /must be object/],
])("%j is refused", (schema, message) => {
  expect(() => parse(schema)).toThrow(message);
});

it("a reference is found by its name or its $id", () => {
  const dependencies = [
    { name: "money.json", schema: '{"$id":"urn:money","definitions":{"cents":{"type":"integer"}}}' },
  ];
  for (const uri of ["money.json", "./money.json", "urn:money"]) {
    const schema = parse(open({ total: { $ref: `${uri}#/definitions/cents` } }), dependencies);
    expect(() => schema.encode('{"total":1.5}')).toThrow("At $.total: Expected integer, but found 1.5.");
  }
});

it("each draft is read by its own rules", () => {
  const draft4 = parse({
    $schema: "http://json-schema.org/draft-04/schema#",
    minimum: 1,
    exclusiveMinimum: true,
  });
  expect(() => draft4.encode("1")).toThrow(/more than 1/);
  const $schema = "https://json-schema.org/draft/2019-09/schema";
  const draft2019 = parse({
    $schema,
    anyOf: [open({ a: string }), open({ b: string })],
    unevaluatedProperties: false,
  });
  expect(String(draft2019.encode('{"a": "", "b": ""}'))).toBe('{"a":"","b":""}');
  expect(() => draft2019.encode('{"a":"","b":1}')).toThrow(/At \$.b: The schema does not allow this/);
});

it("a pattern with a lookahead can be registered and kept, but is not run", () => {
  const schema = parse({ pattern: "^(?!x)" });
  expect(schema.violationsReading(parse({ pattern: "^(?!x)", minLength: 1 }))).toEqual([]);
  expect(() => schema.encode('"a"')).toThrow(/cannot be run in linear time/);
});

it("names that mean something to JavaScript are only names", () => {
  const schema = jsonSchema.parse('{"required":["constructor"],"properties":{"__proto__":{"type":"null"}}}');
  expect(() => schema.encode("{}")).toThrow(/"constructor" is required/);
  expect(() => schema.encode('{"constructor":1,"__proto__":{}}')).toThrow(/Expected null/);
});

it.each([
  [closed({ a: string }), closed({ a: string, b: string }), undefined],
  [open({ a: string, b: string }), open({ a: string }), undefined],
  [open({ a: string }), open({ a: string, b: { title: "Anything" } }), undefined],
  [list(integer), list(number), undefined],
  [string, { oneOf: [{ type: "null" }, string] }, undefined],
  [{ oneOf: [event("a")] }, { oneOf: [event("a"), event("b")] }, undefined],
  [{ type: "integer", exclusiveMinimum: 0 }, { minimum: 1 }, undefined],
  [{ enum: ["a"] }, { type: "string", maxLength: 1 }, undefined],
  [open({}), open({ a: string }), "PROPERTY_ADDED_TO_OPEN_CONTENT_MODEL #/properties/a"],
  [closed({ a: string }), closed({}), "PROPERTY_REMOVED_FROM_CLOSED_CONTENT_MODEL #/properties/a"],
  [open({ a: string }), open({ a: string }, { required: ["a"] }), "REQUIRED_PROPERTY_ADDED #/properties/a"],
  [open({}), closed({}), "ADDITIONAL_PROPERTIES_REMOVED #/additionalProperties"],
  [list(number), list(integer), "TYPE_NARROWED #/properties/value"],
  [{ items: string }, { items: integer }, "TYPE_CHANGED #/items"],
  [{ enum: [1, 2] }, { enum: [1] }, "ENUM_NARROWED #"],
  [{ maxLength: 5 }, { maxLength: 4 }, "MAX_LENGTH_DECREASED #"],
  [{ oneOf: [open({})] }, { oneOf: [open({}), event("b")] }, "ONE_OF_OVERLAPS #/oneOf/1"],
])("%j read as %j gives %s", (writer, reader, expected) => {
  const found = parse(reader).violationsReading(parse(writer));
  expect(found.map(({ rule, path }) => `${rule} ${path}`)).toEqual(expected ? [expected] : []);
});
