import { describe, expect, it } from "vitest";
import {
  checkCompatibility,
  decodeRecord,
  describeIncompatibility,
  encodeRecord,
  loadFormat,
  readMessageIndexes,
  readSchemaId,
  resolveReferences,
  writeMessageIndexes,
} from "./index.ts";

const [avro, protobuf] = await Promise.all([loadFormat("AVRO"), loadFormat("PROTOBUF")]);
const bytes = (hex) => Buffer.from(hex, "hex");

describe("levels", () => {
  const versions = (...types) =>
    types.map((type, index) => ({ version: index + 1, schema: avro.parse(`"${type}"`) }));

  it.each([
    ["NONE", ["string"], []],
    ["BACKWARD", ["double", "int"], []],
    ["BACKWARD", ["double"], ["BACKWARD 1"]],
    ["BACKWARD_TRANSITIVE", ["double", "int"], ["BACKWARD 1"]],
    ["FORWARD", ["int", "double"], []],
    ["FORWARD_TRANSITIVE", ["int", "double"], ["FORWARD 1"]],
    ["FULL", ["string", "long"], []],
    ["FULL", ["int"], ["FORWARD 1"]],
    ["FULL_TRANSITIVE", ["string", "long"], ["BACKWARD 1", "FORWARD 1"]],
    ["FULL_TRANSITIVE", [], []],
  ])("at %s, long after %j gives %j", (level, types, expected) => {
    const found = checkCompatibility(level, avro.parse('"long"'), versions(...types));
    expect(found.map(({ direction, version }) => `${direction} ${version}`)).toEqual(expected);
  });

  it("a change of format is refused, with the version and the rule", () => {
    const found = checkCompatibility("BACKWARD", protobuf.parse("message A {}"), versions("int"));
    expect(found.map(describeIncompatibility)).toEqual([
      "The new schema cannot read what version 1 wrote, at the schema (SCHEMA_TYPE_CHANGED). The writer's schema is AVRO, and the reader's is PROTOBUF.",
    ]);
  });
});

describe("references", () => {
  const to = (name, version = 1) => ({ name, subject: name, version });
  const resolve = (references, graph, type = "AVRO") =>
    resolveReferences("AVRO", references, ({ subject, version }) =>
      graph(subject) ? { type, schema: `${subject}${version}`, references: graph(subject) } : undefined,
    ).map(({ schema }) => schema);

  it("each schema comes once, after those that it needs, and the nearest version of a name wins", () => {
    expect(resolve([to("a"), to("b"), to("c", 2)], (name) => (name === "c" ? [] : [to("c")]))).toEqual([
      "c2",
      "a1",
      "b1",
    ]);
  });

  it("missing, circular, endless and mismatched references are refused", () => {
    expect(() => resolve([to("a")], () => undefined)).toThrow(
      /version 1 of the subject "a", which does not exist/,
    );
    expect(() => resolve([to("a")], (name) => [to(name === "a" ? "b" : "a")])).toThrow(
      'circle: "a" -> "b" -> "a"',
    );
    expect(() => resolve([to("a")], (name) => [to(`${name}a`)])).toThrow(/limit of 200/);
    expect(() => resolve([to("a")], () => [], "JSON")).toThrow(/is JSON and not AVRO/);
    expect(() => resolve([to("a"), to("a", 2)], () => [])).toThrow(/Two different references/);
  });
});

describe("the wire format", () => {
  const schema = protobuf.parse(
    'syntax = "proto3"; package p; message A {} message B { message C { int32 n = 1; } }',
  );
  const guid = "0102030405060708090a0b0c0d0e0f10";

  it("an id is read from the front or from a header", () => {
    expect(readSchemaId(bytes("0000000102"))).toEqual({ id: 258 });
    expect(readSchemaId(bytes("7b7d"), bytes(`01${guid}`))).toEqual({
      guid: "01020304-0506-0708-090a-0b0c0d0e0f10",
    });
    for (const other of ["", "00000001", "0100000001", "7b2261223a317d"])
      expect(readSchemaId(bytes(other))).toBeUndefined();
  });

  it("a Protobuf record names its message", () => {
    expect(encodeRecord(schema, 7, "{}")).toEqual(bytes("000000000700"));
    const record = encodeRecord(schema, 7, '{"n":1}', { messageName: "C" });
    expect(record).toEqual(bytes("00000000070402000801"));
    const decoded = { json: '{"n":1}', name: "p.B.C" };
    expect(decodeRecord(schema, record)).toEqual(decoded);
    expect(decodeRecord(schema, bytes("0801"), { header: bytes(`01${guid}040200`) })).toEqual(decoded);
    expect(() => encodeRecord(schema, 7, "{}", { messageName: "D" })).toThrow("It has p.A, p.B, p.B.C.");
    expect(() => decodeRecord(schema, bytes("00000000070204"))).toThrow("no message at the indexes [2]");
  });

  it("large indexes take several bytes, and malformed ones are refused", () => {
    expect(readMessageIndexes(writeMessageIndexes([300, 0])).messageIndexes).toEqual([300, 0]);
    for (const hex of ["", "01", "0201", "02ff", "feffff7f"])
      expect(() => readMessageIndexes(bytes(hex))).toThrow(/malformed/);
  });
});
