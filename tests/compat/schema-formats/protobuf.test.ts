import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { loadFormat } from "@millrace/schemas";
import protobufjs from "protobufjs";
import { expect, it } from "vitest";
import { randomPair } from "../../harness/schemas/evolution.ts";
import { RandomProtobuf } from "../../harness/schemas/protobuf.ts";
import { SAMPLES } from "../../harness/schemas/samples.ts";
import { TestRandom } from "../../harness/test-random.ts";

const PAIRS = Number(process.env.SCHEMA_PAIRS ?? 600);
const BUF = fileURLToPath(new URL("../../../node_modules/.bin/buf", import.meta.url));
const protobuf = await loadFormat("PROTOBUF");

const typeOf = ({ text }) => protobufjs.parse(text, { keepCase: true }).root.lookupType("p.M0");
const ONES = [1, "1", true, "V1", "MQ=="];

/** Whether every written field that the reader has holds 1, or a message of which the same is true. */
function hasArrived(written, read, reader, message = 0) {
  return Object.entries(written).every(([name, value]) => {
    const field = reader.messages[message].find(({ number }) => number === Number(name.slice(1)));
    if (field === undefined) return true;
    const items = (item) => (item?.k === undefined ? [item].flat() : [item.k]);
    const found = items(read[field.letter + field.number]);
    const isRight = (item) =>
      field.type.startsWith("M")
        ? item && hasArrived(items(value)[0], item, reader, Number(field.type[1]))
        : ONES.includes(item);
    return found.length > 0 && found.every(isRight);
  });
}

it("what protobufjs writes under one schema arrives under another that was judged compatible", () => {
  const rules = new Set();
  let compatible = 0;
  for (let seed = 1; seed <= PAIRS; seed++) {
    const random = new TestRandom(seed);
    const sides = randomPair(random, RandomProtobuf.create(random)).map((schema) => ({
      schema,
      parsed: protobuf.parse(schema.text),
      type: typeOf(schema),
    }));
    for (const [writer, reader] of [sides, sides.toReversed()]) {
      const violations = reader.parsed.violationsReading(writer.parsed);
      for (const { rule } of violations) rules.add(rule);
      if (violations.length > 0 || writer.schema.text === reader.schema.text) continue;
      compatible++;
      for (let count = 0; count < 3; count++) {
        const json = writer.schema.value(random);
        const value = JSON.parse(json);
        const theirs = writer.type.encode(writer.type.fromObject(value)).finish();
        const readByThem = reader.type.toObject(reader.type.decode(writer.parsed.encode(json)), {
          longs: String,
          bytes: String,
        });
        for (const read of [readByThem, JSON.parse(reader.parsed.decode(theirs))]) {
          if (!hasArrived(value, read, reader.schema))
            expect.fail(
              `Seed ${seed}: ${json} became ${JSON.stringify(read)}\n${writer.schema.text}\n${reader.schema.text}`,
            );
        }
      }
    }
  }
  expect(compatible).toBeGreaterThan(PAIRS / 2);
  expect(rules.size).toBeGreaterThanOrEqual(9);
});

const PROTO2 = String.raw`syntax = "proto2";
message Old {
  optional int64 big = 1 [default = -9223372036854775808];
  optional uint32 mask = 2 [default = 0xff];
  optional bytes raw = 3 [default = "\0\xff\"'\n"];
  optional string text = 4 [default = 'é\t\u20ac'];
  optional double ratio = 5 [default = -inf];
  required Kind kind = 6 [default = B];
  extensions 100 to max;
  enum Kind { A = 1; B = 2; }
  extend Old { repeated int32 more = 100 [packed = true]; }
}`;

const EDITION = `edition = "2023";
package e;
option features.field_presence = IMPLICIT;
message New {
  reserved gone;
  int32 id = 1 [features.field_presence = LEGACY_REQUIRED];
  New next = 2 [features.message_encoding = DELIMITED];
}`;

it.each([
  ["proto3", SAMPLES.PROTOBUF.text],
  ["proto2", PROTO2],
  ["an edition", EDITION],
])("a file of %s gives the descriptor that buf gives", (_name, text) => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-proto-"));
  try {
    writeFileSync(join(folder, "a.proto"), text);
    const flags = [
      "--exclude-imports",
      "--exclude-source-info",
      "--as-file-descriptor-set",
      "-o",
      "-#format=binpb",
    ];
    const set = protobufjs.Reader.create(execFileSync(BUF, ["build", ...flags], { cwd: folder }));
    set.uint32();
    const theirs = protobuf.parse(Buffer.from(set.bytes()).toString("base64"));
    const ours = protobuf.parse(protobuf.parse(text).serializedText());
    expect(ours.normalizedText()).toBe(theirs.normalizedText());
  } finally {
    rmSync(folder, { recursive: true });
  }
});
