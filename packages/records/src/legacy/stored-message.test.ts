import { expect, test } from "vitest";
import { Batch, compress, compressionOf, convertStoredMessage, readBatch } from "../index.ts";
import { legacyMessage } from "../testing/samples.ts";

const bytes = (text) => Buffer.from(text);
const shown = (batch) =>
  readBatch(batch).map(({ offset, timestamp, key, value }) => [
    offset,
    timestamp,
    key?.toString(),
    value?.toString(),
  ]);

function wrapper(magic, offset, inner, compression = "gzip") {
  const set = inner.map((at) =>
    legacyMessage(magic, { offset: at, value: bytes(`v${at}`), timestamp: 100 + at }),
  );
  return legacyMessage(magic, { offset, compression, value: compress(compression, Buffer.concat(set)) });
}

test("a plain message keeps its offset, time, key and missing value", () => {
  const fields = { offset: 7, key: bytes("k"), value: null, timestamp: 5 };
  expect(shown(convertStoredMessage(legacyMessage(1, fields), 3))).toEqual([[7, 5, "k", undefined]]);
  expect(shown(convertStoredMessage(legacyMessage(0, fields), 3))).toEqual([[7, -1, "k", undefined]]);
  expect(Batch.partitionLeaderEpoch(convertStoredMessage(legacyMessage(0, fields), 3), 0)).toBe(3);
});

test.each(["gzip", "snappy", "lz4"])(
  "a %s wrapper keeps its codec, and the gaps that compaction left",
  (codec) => {
    const relative = convertStoredMessage(wrapper(1, 105, [1, 2, 5], codec), 0);
    expect(shown(relative)).toEqual([
      [101, 101, undefined, "v1"],
      [102, 102, undefined, "v2"],
      [105, 105, undefined, "v5"],
    ]);
    expect([compressionOf(relative, 0), Batch.nextOffset(relative, 0)]).toEqual([codec, 106]);
    expect(shown(convertStoredMessage(wrapper(0, 45, [41, 45], codec), 0)).map(([offset]) => offset)).toEqual(
      [41, 45],
    );
  },
);

test.each([
  ["offsets that fall", wrapper(0, 9, [9, 8]), "out of order"],
  ["an offset past the wrapper's", wrapper(0, 5, [5, 6]), "out of order"],
  ["offsets below zero", wrapper(1, 1, [0, 5]), "out of order"],
  ["nothing inside", wrapper(1, 1, []), "holds no messages"],
  [
    "a wrong CRC",
    Buffer.concat([legacyMessage(1, { value: bytes("a") }).subarray(0, -1), bytes("b")]),
    "CRC",
  ],
])("a message with %s is refused", (_, message, reason) => {
  expect(() => convertStoredMessage(message, 0)).toThrow(reason);
});
