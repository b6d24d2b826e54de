/** Each input here would take minutes or gigabytes without its limit. */
import { loadFormat, RecordError, SchemaError } from "@millrace/schemas";
import { describe, expect, it } from "vitest";

const [avro, protobuf, jsonSchema] = await Promise.all(["AVRO", "PROTOBUF", "JSON"].map(loadFormat));
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const parseAvro = (schema) => avro.parse(JSON.stringify(schema));
const parseJson = (schema) => jsonSchema.parse(JSON.stringify(schema));
const parseProto = (body) => protobuf.parse(`syntax = "proto3"; ${body}`);
const rulesOf = (reader, writer) => reader.violationsReading(writer).map(({ rule }) => rule);

function expectRefusal(Refusal, message, work) {
  expect(work).toThrow(
    expect.objectContaining({ name: Refusal.name, message: expect.stringMatching(message) }),
  );
}

it.each([avro, protobuf, jsonSchema])("a schema over the size limit is refused (%#)", (format) => {
  expectRefusal(SchemaError, /limit is 1048576/, () => format.parse(" ".repeat(2 ** 20 + 1)));
});

it("a schema that is nested too deep is refused", () => {
  expectRefusal(SchemaError, /200 levels/, () => avro.parse("[".repeat(500_000)));
  expectRefusal(SchemaError, /200 levels/, () => jsonSchema.parse('{"not":'.repeat(100_000)));
  expectRefusal(SchemaError, /32 levels/, () => parseProto("message A {".repeat(50_000)));
  expectRefusal(SchemaError, /bad value/, () =>
    parseProto(`option features = ${"{".repeat(100_000)}${"}".repeat(100_000)};`),
  );
});

describe("Avro", () => {
  /** Each record holds the one before it twice, so the last stands for 2^count values and no bytes. */
  const doubling = (count, leaf) =>
    times(count, (index) => ({
      type: "record",
      name: `R${index}`,
      fields: ["a", "b"].map((name) => ({
        name,
        type: index === 0 ? leaf : `R${index - 1}`,
        default: index === 0 ? null : {},
      })),
    }));

  it("a count of items that take no bytes is refused", () => {
    const schema = parseAvro({ type: "array", items: "null" });
    expectRefusal(RecordError, /steps/, () => schema.decode(Buffer.from("feffffffffffffff7f", "hex")));
  });

  it("a record that doubles at each level is refused when read, and when filled with defaults", () => {
    const schema = parseAvro(doubling(60, "null"));
    expectRefusal(RecordError, /steps|larger/, () => schema.decode(Uint8Array.of(118)));
    expectRefusal(RecordError, /steps/, () => schema.encode('{"R59":{}}'));
    expect(rulesOf(schema, parseAvro(doubling(60, "null")))).toEqual([]);
    expect(rulesOf(schema, parseAvro(doubling(60, "int")))).toEqual(["TYPE_MISMATCH", "TYPE_MISMATCH"]);
  });

  it("a record that holds itself is refused", () => {
    const schema = parseAvro({ type: "record", name: "R", fields: [{ name: "r", type: "R", default: {} }] });
    expectRefusal(RecordError, /200 levels/, () => schema.decode(new Uint8Array()));
    expectRefusal(RecordError, /200 levels/, () => schema.encode("{}"));
  });

  it("a long symbol cannot make a small record into a huge text", () => {
    const schema = parseAvro({
      type: "array",
      items: { type: "enum", name: "E", symbols: ["A".repeat(1000)] },
    });
    const payload = Buffer.concat([Buffer.from("80897a", "hex"), Buffer.alloc(1_000_001)]);
    expectRefusal(RecordError, /larger than/, () => schema.decode(payload));
  });

  it("a search through unions for a bare value ends", () => {
    const second = { type: "record", name: "B", fields: [{ name: "next", type: ["A", "B"] }] };
    const schema = parseAvro({ type: "record", name: "A", fields: [{ name: "next", type: ["A", second] }] });
    expectRefusal(RecordError, /steps/, () => schema.encode(`${'{"next":'.repeat(80)}1${"}".repeat(80)}`));
  });

  it("a long chain of types is refused in a comparison", () => {
    const chain = times(3000, (index) => ({
      type: "record",
      name: `R${index}`,
      fields: [{ name: "r", type: index ? `R${index - 1}` : "int" }],
    }));
    const withFields = (...fields) => parseAvro({ type: "record", name: "Top", fields });
    const last = { name: "last", type: "R2999" };
    const reader = withFields({ name: "new", type: ["null", ...chain], default: null }, last);
    expect(rulesOf(reader, withFields({ name: "old", type: chain }, last))).toEqual(["TOO_COMPLEX"]);
  });
});

describe("Protobuf", () => {
  it("many empty messages of a wide type are refused", () => {
    const fields = times(10_000, (index) => `int32 f${index} = ${index + 2};`).join("");
    const schema = parseProto(`message A { repeated A a = 1; ${fields} }`);
    expectRefusal(RecordError, /steps/, () => schema.decode(Buffer.alloc(1_000_000, "0a00", "hex")));
    expectRefusal(RecordError, /steps/, () => schema.encode(`{"a":[${times(100_000, () => "{}")}]}`));
  });

  it("messages that are nested too deep are refused, inside an Any too", () => {
    const schema = parseProto(
      'import "google/protobuf/any.proto"; message A { A a = 1; google.protobuf.Any any = 2; }',
    );
    const field = (tag, bytes) =>
      Buffer.concat([Buffer.of(tag, (bytes.length & 0x7f) | 0x80, bytes.length >> 7), bytes]);
    const nest = (wrap) => times(500, () => 0).reduce(wrap, Buffer.alloc(0));
    const inAny = (inner) => field(18, Buffer.concat([field(10, Buffer.from("/A")), field(18, inner)]));
    expectRefusal(RecordError, /100 levels/, () => schema.decode(nest((inner) => field(10, inner))));
    expectRefusal(RecordError, /100 levels/, () => schema.decode(nest(inAny)));
  });

  it("a chain of messages that overflows the stack is refused each time, and never half read", () => {
    const schema = parseProto(
      `${times(10_000, (index) => `message M${index}{M${index + 1} m=1;int32 n=2;}`).join("")} message M10000{}`,
    );
    for (let count = 0; count < 2; count++)
      expectRefusal(RecordError, /chain/, () => schema.decode(Uint8Array.of(16, 1)));
  });

  it("a descriptor of countless empty messages is refused", () => {
    expectRefusal(SchemaError, /steps/, () =>
      protobuf.parse(Buffer.alloc(700_000, "2200", "hex").toString("base64")),
    );
  });
});

describe("JSON Schema", () => {
  const doubling = (keyword, leaf) => ({
    $ref: "#/definitions/50",
    definitions: Object.fromEntries(
      times(51, (index) => [
        index,
        index === 0 ? leaf : { [keyword]: times(2, () => ({ $ref: `#/definitions/${index - 1}` })) },
      ]),
    ),
  });

  it("a pattern that would backtrack for ever is matched", () => {
    const schema = parseJson({ pattern: "^(a+)+$" });
    expectRefusal(RecordError, /does not match/, () => schema.encode(`"${"a".repeat(5000)}!"`));
  });

  it("a pattern that is too costly to run is refused", () => {
    expectRefusal(RecordError, /instructions/, () =>
      parseJson({ pattern: "[ab]{1000}".repeat(25) }).encode('"a"'),
    );
    expectRefusal(RecordError, /steps/, () =>
      parseJson({ pattern: "[ab]{1000}c" }).encode(`"${"a".repeat(100_000)}"`),
    );
  });

  it("references that double at each level end", () => {
    expectRefusal(RecordError, /steps/, () => parseJson(doubling("allOf", {})).encode("1"));
    const [reader, writer] = ["number", "integer"].map((type) => parseJson(doubling("anyOf", { type })));
    expect(rulesOf(reader, writer)).toEqual(["TOO_COMPLEX"]);
  });

  it("a long chain of references does not overflow the stack", () => {
    const chain = (leaf) => ({
      $ref: "#/definitions/0",
      definitions: Object.fromEntries(
        times(10_000, (index) => [
          index,
          index < 9999 ? { anyOf: [{ $ref: `#/definitions/${index + 1}` }] } : leaf,
        ]),
      ),
    });
    const schema = parseJson(chain({}));
    expectRefusal(RecordError, /600 levels/, () => schema.encode("1"));
    expect(rulesOf(schema, parseJson({ const: 1 }))).toEqual(["TOO_COMPLEX"]);
    expect(rulesOf(schema, parseJson({ type: "string" }))).toEqual(["TOO_COMPLEX"]);
  });

  it("a long enum, and a long array of items that must differ, are not compared pair by pair", () => {
    const items = times(60_000, (index) => [index]);
    expect(parseJson({ enum: items }).encode("[7]")).toEqual(Buffer.from("[7]"));
    expectRefusal(RecordError, /must all differ/, () =>
      parseJson({ uniqueItems: true }).encode(JSON.stringify([...items, [0]])),
    );
  });
});
