import { expect, it } from "vitest";
import { avro } from "./format.ts";

const parse = (schema, dependencies) => avro.parse(JSON.stringify(schema), dependencies);
const record = (...fields) => ({ type: "record", name: "shop.Order", fields });
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const decimal = { type: "bytes", logicalType: "decimal", precision: 5, scale: 2 };

it("layout does not change the canonical text, and normalizing also sorts custom attributes", () => {
  const schema = avro.parse(`{ // a comment
    "z": {"b": 1, "a": 2}, "y": 1, "fields": [{"type": {"type": "int"}, "name": "n"}], "name": "a.R", "type": "record"}`);
  const start = '{"type":"record","name":"R","namespace":"a","fields":[{"name":"n","type":"int"}]';
  expect(schema.canonicalText).toBe(`${start},"z":{"b":1,"a":2},"y":1}`);
  expect(schema.normalizedText()).toBe(`${start},"y":1,"z":{"a":2,"b":1}}`);
  expect(schema.name).toBe("a.R");
});

it("a referenced type is used, and stays a name in the text", () => {
  const dependencies = [
    { name: "geo.Zone", schema: '{"type":"enum","name":"geo.Zone","symbols":["N","S"]}' },
  ];
  const schema = parse(["null", "geo.Zone"], dependencies);
  expect(schema.canonicalText).toBe('["null","geo.Zone"]');
  expect(schema.decode(Uint8Array.of(2, 2))).toBe('"S"');
  expect(() => parse("int", [{ name: "geo.Zone", schema: "{" }])).toThrow(
    /In the reference "geo.Zone".*line 1, column 2/,
  );
});

it.each([
  [record({ name: "a", type: "Missing" }), /At shop.Order.a: The type "Missing" is not defined/],
  [record({ name: "a", type: [null] }), /"null", in quotes/],
  [record({ name: "a", type: "int" }, { name: "a", type: "int" }), /"a" is defined twice/],
  [record({ name: "a');throw 1;//", type: "int" }), /is not a name/],
  [record({ name: "a", type: record() }), /"shop.Order" is defined twice/],
  [{ type: "constructor" }, /not defined/],
  [["int", ["long"]], /cannot hold a union/],
  [["int", "int"], /"int" twice/],
  [{ type: "enum", name: "E", symbols: ["A"], default: "B" }, /not one of the symbols/],
  [{ type: "fixed", name: "F", size: -1 }, /"size"/],
  [{ type: "array" }, /no "items"/],
])("%j is refused", (schema, message) => {
  expect(() => parse(schema)).toThrow(message);
});

it("names that mean something to JavaScript are only names", () => {
  const type = { type: "enum", name: "E", symbols: ["constructor"] };
  const schema = parse(record({ name: "__proto__", type }));
  expect(schema.decode(schema.encode('{"__proto__":"constructor"}'))).toBe('{"__proto__":"constructor"}');
});

it.each([
  ["long", '"-9223372036854775808"', "ffffffffffffffffff01", "-9223372036854775808"],
  ["double", '"NaN"', "000000000000f87f", '"NaN"'],
  ["bytes", '"ÿa"', "ff61", '"ÿa"'],
  [record({ name: "d", type: decimal }), '{"d":-1.28}', "0280", '{"d":-1.28}'],
  [record({ name: "d", type: decimal }), '{"d":"1.28"}', "040080", '{"d":1.28}'],
  [record({ name: "n", type: "int", default: 3 }), "{}", "06", '{"n":3}'],
  [["null", "string"], '{"string":"a"}', "020261", '"a"'],
  [["double", "long"], "9007199254740993", "028280808080808020", '{"long":9007199254740993}'],
  [["long", "string"], '"1"', "020231", '{"string":"1"}'],
])("%j encodes %s", (type, json, bytes, decoded) => {
  const schema = parse(type);
  expect(hex(schema.encode(json))).toBe(bytes);
  expect(schema.decode(Buffer.from(bytes, "hex"))).toBe(decoded);
});

it.each([
  [
    { type: "array", items: record({ name: "n", type: "int" }) },
    '[{"n":2147483648}]',
    /At \$\[0\].n: .*range of int/,
  ],
  [decimal, "1.234", /precision 5 and scale 2/],
  [decimal, "1000", /precision 5 and scale 2/],
  ["long", "1.5", /Expected long/],
  ["float", "1e39", /range of float/],
  ["bytes", '"€"', /one character for each/],
  ["string", '"\\ud800"', /surrogate/],
  [record({ name: "n", type: "int" }), "{}", /"n" is missing/],
  [record(), '{"typo":1}', /no field "typo"/],
  [record({ name: "n", type: "int" }), '{"n":1,"n":2}', /"n" is repeated/],
])("%j does not encode %s", (type, json, message) => {
  expect(() => parse(type).encode(json)).toThrow(message);
});

it.each([
  ["string", "08ff", /needs 4 bytes/],
  ["string", "02ff", /not UTF-8/],
  ["int", "0000", /1 bytes are left over/],
  ["long", "ffffffffffffffffff02", /more than 64 bits/],
  [["null", "int"], "04", /a branch/],
])("%j does not decode %s", (type, bytes, message) => {
  expect(() => parse(type).decode(Buffer.from(bytes, "hex"))).toThrow(message);
});

it("a decimal can be decoded to a string", () => {
  expect(parse(decimal).decode(Uint8Array.of(50), { decimalsAsStrings: true })).toBe('"0.50"');
});

it("blocks that carry their size are read", () => {
  expect(parse({ type: "array", items: "int" }).decode(Buffer.from("03040204020600", "hex"))).toBe("[1,2,3]");
});

it("a default that does not fit its type is accepted, but does not make a new field compatible", () => {
  const reader = parse(record({ name: "note", type: "string", default: null }));
  expect(reader.violationsReading(parse(record()))).toEqual([
    {
      rule: "READER_FIELD_MISSING_DEFAULT_VALUE",
      path: "shop.Order.note",
      message: expect.stringContaining("not a value of string"),
    },
  ]);
});

it("a field that matches two of the writer's is refused", () => {
  const writer = parse(record({ name: "a", type: "int" }, { name: "b", type: "int" }));
  const reader = parse(record({ name: "a", type: "int", aliases: ["b"] }));
  expect(reader.violationsReading(writer)).toMatchObject([{ rule: "AMBIGUOUS_ALIAS", path: "shop.Order.a" }]);
});
