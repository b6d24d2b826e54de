import fc from "fast-check";
import { expect, test } from "vitest";
import {
  APIS,
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  defineStruct,
  ErrorCode,
  Fetch,
  INT64_MAX,
  INT64_MIN,
  MalformedMessageError,
  Metadata,
  Reader,
  SaslAuthenticate,
  Writer,
} from "../index.ts";
import { arbitraryMessage, versionsOf } from "../testing.ts";

const structs = [
  ...APIS.flatMap((api) => [api.request, api.response]),
  ConsumerProtocolSubscription,
  ConsumerProtocolAssignment,
];

test.each(structs)(
  "$name round-trips in every version, and damage is only ever a malformed message",
  (struct) => {
    for (const version of versionsOf(struct)) {
      fc.assert(
        fc.property(arbitraryMessage(struct, version), fc.nat(), fc.nat(255), (message, position, byte) => {
          const bytes = struct.encode(message, version);
          expect(struct.decode(Buffer.concat([bytes, Buffer.of(1, 2, 3)]), version)).toMatchObject(message);
          if (bytes.length === 0) return;
          const at = position % bytes.length;
          expect(() => struct.decode(bytes.subarray(0, at), version)).toThrow(MalformedMessageError);
          bytes[at] = byte;
          try {
            struct.encode(struct.decode(bytes, version), version);
          } catch (error) {
            expect(error).toBeInstanceOf(MalformedMessageError);
          }
        }),
        { seed: version, numRuns: 12 },
      );
    }
  },
);

test("an int64 is written as Java writes it, and is exact or else not a safe integer", () => {
  fc.assert(
    fc.property(
      fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-(2n ** 54n), 2n ** 54n)),
      (value) => {
        const bytes = Buffer.alloc(8);
        bytes.writeBigInt64BE(value);
        const decoded = new Reader(bytes).int64();
        expect(decoded).toBe(Number(value));
        const written = new Writer().int64(decoded).toBuffer().readBigInt64BE();
        expect(Number.isSafeInteger(decoded) ? written : Number(written)).toBe(
          Number.isSafeInteger(decoded) ? value : decoded,
        );
      },
    ),
    { seed: 1, numRuns: 1000 },
  );
});

test.each([
  ["7fffffffffffffff", INT64_MAX],
  ["8000000000000000", INT64_MIN],
])("the extreme %s round-trips", (hex, value) => {
  expect(new Reader(Buffer.from(hex, "hex")).int64()).toBe(value);
  expect(new Writer().int64(value).toBuffer().toString("hex")).toBe(hex);
  expect(
    new Writer()
      .int64(value * Infinity)
      .toBuffer()
      .toString("hex"),
  ).toBe(hex);
});

test("fields that a version lacks, and fields left out, take their defaults", () => {
  expect(Fetch.request.decode(Fetch.request.encode({ sessionEpoch: 9 }, 4), 4)).toMatchObject({
    maxBytes: 2 ** 31 - 1,
    sessionEpoch: -1,
    clusterId: null,
    topics: [],
    replicaState: { replicaId: -1, replicaEpoch: -1 },
  });
  expect(Metadata.request.decode(Metadata.request.encode({ topics: null }, 0), 0).topics).toEqual([]);
});

test("a tagged field is written only when it differs, and unknown tags are skipped", () => {
  const options = { versions: [0, 0], flexibleSince: 0 };
  const newer = defineStruct("Newer", options, [
    ["b", "string", { tag: 5 }],
    ["a", "int16", { tag: 1, default: -1 }],
  ]);
  const older = defineStruct("Older", options, [["b", "string", { tag: 5 }]]);
  expect(newer.encode({ a: -1, b: "" }, 0).toString("hex")).toBe("00");
  const bytes = newer.encode({ a: 7, b: "x" }, 0);
  expect(bytes.toString("hex")).toBe("020102000705020278");
  expect(older.decode(bytes, 0)).toEqual({ b: "x" });
});

test("a nested struct may be null", () => {
  const struct = defineStruct("Outer", { versions: [0, 0] }, [
    ["inner", [["a", "int8"]], { nullableSince: 0 }],
  ]);
  for (const inner of [null, { a: 3 }])
    expect(struct.decode(struct.encode({ inner }, 0), 0)).toEqual({ inner });
});

test("an error message that quotes a huge name is cut instead of failing the reply", () => {
  const bytes = SaslAuthenticate.response.encode(
    { errorCode: ErrorCode.INVALID_REQUEST, errorMessage: "川".repeat(40_000) },
    2,
  );
  expect(SaslAuthenticate.response.decode(bytes, 2).errorMessage).toBe("川".repeat(10_000));
});
