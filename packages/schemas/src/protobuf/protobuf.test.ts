import { expect, it } from "vitest";
import { BUILT_IN_TEXTS, WELL_KNOWN_FILES } from "./built-in.ts";
import { protobuf } from "./format.ts";

const proto3 = (body, dependencies) => protobuf.parse(`syntax = "proto3"; ${body}`, dependencies);
const file = (name, body) => ({ name, schema: `syntax = "proto3"; ${body}` });

it("layout does not change the canonical text, and normalizing matches text with its descriptor", () => {
  const schema = proto3(
    "package p; enum E{Z=0;} message A{oneof o{E e=3;} /* note */ map<string,A> m=2; message B{} B b=1;}",
  );
  expect(schema.canonicalText).toBe(`syntax = "proto3";
package p;

message A {
  map<string, A> m = 2;
  B b = 1;

  oneof o {
    E e = 3;
  }

  message B {}
}
enum E {
  Z = 0;
}
`);
  expect(schema.normalizedText()).toContain("  .p.A.B b = 1;\n  map<string, .p.A> m = 2;\n");
  expect(protobuf.parse(schema.serializedText()).normalizedText()).toBe(schema.normalizedText());
  expect(schema.messageTypes).toEqual([
    { name: "p.A", indexes: [0] },
    { name: "p.A.B", indexes: [0, 0] },
  ]);
});

it("a descriptor whose map entry comes before a nested message keeps that message's index", () => {
  const entry = "message MEntry { option map_entry = true; string key = 1; int32 value = 2; }";
  const descriptor = proto3(`message A { repeated MEntry m = 1; ${entry} message B {} }`).serializedText();
  const stored = protobuf.parse(protobuf.parse(descriptor).canonicalText);
  expect(stored.messageTypes[1]).toEqual({ name: "A.B", indexes: [0, 1] });
  expect(stored.decode(stored.encode('{"m":{"k":1}}'))).toBe('{"m":{"k":1}}');
});

it("every built-in file can be imported", () => {
  const paths = [...WELL_KNOWN_FILES.keys(), ...BUILT_IN_TEXTS.keys()].filter(
    (path) => !path.includes("/types/"),
  );
  const imports = paths.map((path) => `import "${path}";`).join("");
  const schema = proto3(
    `${imports} message A { google.type.Money m = 1 [(confluent.field_meta).doc = "Price"]; }`,
  );
  expect(schema.decode(schema.encode('{"m":{"units":5}}'))).toBe(
    '{"m":{"currency_code":"","units":"5","nanos":0}}',
  );
  expect(protobuf.parse(schema.serializedText()).canonicalText).toContain(
    '[(confluent.field_meta) = { doc: "Price" }]',
  );
});

it("Confluent's decimal is a number with every digit", () => {
  const schema = proto3('import "confluent/type/decimal.proto"; message A { confluent.type.Decimal d = 1; }');
  const json = '{"d":-12345678901234567890.10}';
  expect(schema.decode(schema.encode(json))).toBe(json);
  expect(schema.decode(schema.encode('{"d":"0.50"}'), { decimalsAsStrings: true })).toBe('{"d":"0.50"}');
  expect(schema.decode(schema.encode('{"d":1.28}'), { style: "standard" })).toBe(
    '{"d":{"value":"AIA=","precision":3,"scale":2}}',
  );
});

it("only the types of imports and their public imports can be used", () => {
  const through = (kind) => [file("c.proto", "message C {}"), file("b.proto", `import ${kind} "c.proto";`)];
  const body = 'import "b.proto"; message A { C c = 1; }';
  expect(proto3(body, through("public")).name).toBe("A");
  expect(() => proto3(body, through(""))).toThrow(/At A.c: The type "C" is not defined/);
});

it("imports that run in a circle are refused", () => {
  const files = [file("a.proto", 'import "b.proto";'), file("b.proto", 'import "a.proto";')];
  expect(() => proto3('import "a.proto";', files)).toThrow(/circle through "a.proto"/);
});

it.each([
  ["message A { int32 a = 1 }", /line 1, column 44: Expected ";"/],
  ['import "/etc/hosts";', /not built in/],
  ["message A { int32 a = 1; int32 b = 1; }", /both have the number 1/],
  ["message A { int32 a = 0; }", /from 1 to/],
  ["message A { int32 a = 19000; }", /reserved for Protobuf/],
  ["message A { reserved 1 to 3; int32 a = 3; }", /"a" is reserved/],
  ["message A { int32 a_b = 1; int32 aB = 2; }", /same name in JSON/],
  ["message A { required int32 a = 1; }", /not allowed in proto3/],
  ["message A { int32 a = 1 [packed = 7]; }", /option packed has a bad value/],
  ["message A { map<float, A> a = 1; }", /key of a map/],
  ["message A {} message A {}", /"A" is defined twice/],
  ["enum E { A = 1; }", /first value must be 0/],
  ["message A { repeated group G = 1 {} }", /Groups are not supported/],
])("%s is refused", (body, message) => {
  expect(() => proto3(body)).toThrow(message);
});

it("text that is neither form is refused", () => {
  expect(() => protobuf.parse("hello")).toThrow(/neither the text/);
  expect(() => protobuf.parse(" ")).toThrow(/Expected a Protobuf schema/);
});

it("names that mean something to JavaScript, or that differ only in their case style, keep their values", () => {
  const schema = proto3(
    "message A { int32 __proto__ = 1; int32 constructor = 2; int32 aB = 3; oneof a_b { int32 c = 4; } }",
  );
  const json = '{"__proto__":1,"constructor":2,"aB":3,"c":4}';
  expect(schema.decode(schema.encode(json))).toBe(json);
});

it("a bare 64-bit number keeps its digits, and one that does not fit is refused", () => {
  const schema = proto3("message A { int64 n = 1; }");
  expect(schema.decode(schema.encode('{"n":9007199254740993}'))).toBe('{"n":"9007199254740993"}');
  expect(() => schema.encode('{"n":9223372036854775808}')).toThrow(/out of range/);
  expect(() => schema.encode('{"n":1.5}')).toThrow(/At \$.n: Expected a whole number/);
  expect(() => schema.encode('{"typo":1}')).toThrow(/"typo" is unknown/);
});

it("a number in a Struct must fit a double", () => {
  const schema = proto3('import "google/protobuf/struct.proto"; message A { google.protobuf.Struct s = 1; }');
  expect(() => schema.encode('{"s":{"n":1e999}}')).toThrow("1e999 is out of the range of double.");
});

it.each([
  ["0801", /At A.s: The wire type is 0/],
  ["0a05", /ends too soon/],
  ["0a01ff", /not UTF-8/],
])("the payload %s is refused", (bytes, message) => {
  expect(() => proto3("message A { string s = 1; }").decode(Buffer.from(bytes, "hex"))).toThrow(message);
});

const proto2 = (fields) =>
  protobuf.parse(`message A { ${fields} } message B {} enum E { X = 0; } enum F { Y = 0; Z = 1; }`);

it.each([
  ["optional int32 a = 1;", "optional E renamed = 1; optional B b = 2;", undefined],
  ["optional int32 a = 1;", "oneof o { int64 a = 1; B b = 2; }", undefined],
  ["repeated string a = 1;", "optional bytes a = 1;", undefined],
  ["optional int32 a = 1;", "optional sint32 a = 1;", "FIELD_SCALAR_KIND_CHANGED A.a"],
  ["optional bytes a = 1;", "optional B a = 1;", "FIELD_KIND_CHANGED A.a"],
  ["optional A a = 1;", "optional B a = 1;", "FIELD_NAMED_TYPE_CHANGED A.a"],
  ["repeated int32 a = 1;", "optional int32 a = 1;", "FIELD_NUMERIC_LABEL_CHANGED A.a"],
  ["", "required int32 a = 1;", "REQUIRED_FIELD_ADDED A.a"],
  ["required int32 a = 1;", "", "REQUIRED_FIELD_REMOVED A.a"],
  ["required F a = 1;", "required E a = 1;", "REQUIRED_ENUM_VALUE_REMOVED A.a"],
  ["message N {}", "", "MESSAGE_REMOVED A.N"],
  ["oneof o { B a = 1; B b = 2; }", "oneof o { B a = 1; }", "ONEOF_FIELD_REMOVED A.b"],
  [
    "optional B a = 1; optional B b = 2;",
    "oneof o { B a = 1; B b = 2; }",
    "MULTIPLE_FIELDS_MOVED_TO_ONEOF A.o",
  ],
  [
    "oneof o { B a = 1; } optional B b = 2;",
    "oneof o { B a = 1; B b = 2; }",
    "FIELD_MOVED_TO_EXISTING_ONEOF A.o",
  ],
])("{ %s } read as { %s } gives %s", (writer, reader, expected) => {
  const found = proto2(reader).violationsReading(proto2(writer));
  expect(found.map(({ rule, path }) => `${rule} ${path}`)).toEqual(expected ? [expected] : []);
});

it("a changed package, and a change in an imported message, are refused", () => {
  expect(proto3("package a;").violationsReading(proto3("package b;"))).toMatchObject([
    { rule: "PACKAGE_CHANGED" },
  ]);
  const [reader, writer] = ["string", "int32"].map((type) =>
    proto3('import "b.proto"; message A { B b = 1; }', [file("b.proto", `message B { ${type} n = 1; }`)]),
  );
  expect(reader.violationsReading(writer)).toMatchObject([
    { rule: "FIELD_SCALAR_KIND_CHANGED", path: "B.n" },
  ]);
});
