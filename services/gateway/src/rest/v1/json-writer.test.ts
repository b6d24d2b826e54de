import fc from "fast-check";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { loadProtos, rpcsOf } from "../../api/protos.ts";
import { toJson } from "./json-writer.ts";

const SCALARS = {
  bool: fc.boolean(),
  bytes: fc.uint8Array().map((bytes) => Buffer.from([0, ...bytes]).subarray(1)),
  double: fc.double(),
  int32: fc.integer(),
  int64: fc.maxSafeInteger(),
  string: fc.oneof(fc.string({ unit: "binary" }), fc.constant('"\\</script>\ud800')),
};

function anyValue({ resolvedType, type }) {
  if (resolvedType instanceof protobuf.Type) return anyMessage(resolvedType);
  return resolvedType ? fc.constantFrom(...Object.entries(resolvedType.values).flat()) : SCALARS[type];
}

function anyMessage(type) {
  const fields = type.fieldsArray.map((field) => [
    field.name,
    fc.option(field.repeated ? fc.array(anyValue(field), { maxLength: 2 }) : anyValue(field)),
  ]);
  return fc.record(Object.fromEntries(fields), { requiredKeys: [] });
}

function byTheLibrary(type, message) {
  const options = { longs: Number, enums: String, bytes: String, defaults: true };
  return JSON.stringify(type.toObject(type.fromObject(message), options), (_, value) => value ?? undefined);
}

test("every response is written as protobufjs would convert it", () => {
  const rpcs = rpcsOf(loadProtos());
  expect(rpcs.length).toBeGreaterThan(30);
  for (const { response } of rpcs) {
    fc.assert(
      fc.property(anyMessage(response), (message) => {
        expect(JSON.parse(toJson(response, message))).toEqual(JSON.parse(byTheLibrary(response, message)));
      }),
      { seed: 11, numRuns: 40 },
    );
  }
});
