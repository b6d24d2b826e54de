import { toInt64 } from "@millrace/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  Batch,
  BatchBuilder,
  batchPositions,
  buildBatch,
  buildEndTxnMarker,
  COMPRESSIONS,
  CorruptRecordsError,
  compressionOf,
  crc32c,
  filterBatch,
  maxRecordSize,
  readBatch,
  readEndTxnMarker,
  readInt64,
  readRecords,
  wholeBatchesEnd,
  wholeBatchSize,
  writeInt64,
} from "../index.ts";

const seeded = { seed: 20_261, numRuns: 200 };
const bytes = fc.option(fc.uint8Array({ maxLength: 200, size: "max" }).map((array) => Buffer.from(array)));
const records = fc.array(
  fc.record({
    key: bytes,
    value: bytes,
    timestamp: fc.integer({ min: -1, max: 2 ** 50 }),
    headers: fc.array(fc.record({ key: fc.string({ unit: "grapheme" }), value: bytes }), { maxLength: 2 }),
  }),
  { minLength: 1, maxLength: 8 },
);
const options = fc.record({
  baseOffset: fc.integer({ min: 0, max: 2 ** 52 }),
  partitionLeaderEpoch: fc.nat(),
  compression: fc.constantFrom(...COMPRESSIONS),
  producerId: fc.maxSafeNat(),
  producerEpoch: fc.nat(32_767),
  baseSequence: fc.nat(),
  transactional: fc.boolean(),
});
const identity = (buffer, at = 0) => ({
  baseOffset: Batch.baseOffset(buffer, at),
  partitionLeaderEpoch: Batch.partitionLeaderEpoch(buffer, at),
  compression: compressionOf(buffer, at),
  producerId: Batch.producerId(buffer, at),
  producerEpoch: Batch.producerEpoch(buffer, at),
  baseSequence: Batch.baseSequence(buffer, at),
  transactional: Batch.isTransactional(buffer, at),
});
const marker = { producerId: 7, producerEpoch: 1, coordinatorEpoch: 9, timestamp: 5, committed: true };

test("CRC32C has its standard check value, in one piece or two", () => {
  expect(crc32c(Buffer.from("123456789"))).toBe(0xe3069283);
  expect(crc32c(Buffer.from("6789"), crc32c(Buffer.from("12345")))).toBe(0xe3069283);
});

test("64-bit integers agree with BigInt, and the greatest survives a round trip", () => {
  const buffer = Buffer.alloc(8);
  fc.assert(
    fc.property(fc.maxSafeInteger(), (value) => {
      writeInt64(buffer, 0, value);
      expect([buffer.readBigInt64BE(), readInt64(buffer, 0)]).toEqual([BigInt(value), value]);
    }),
    seeded,
  );
  writeInt64(buffer, 0, 2 ** 63);
  expect(buffer.readBigInt64BE()).toBe(2n ** 63n - 1n);
});

test("a built batch reads back the same, wherever it lies in a buffer", () => {
  fc.assert(
    fc.property(records, options, fc.nat(9), (written, header, at) => {
      const buffer = Buffer.concat([Buffer.alloc(at), buildBatch(written, header), Buffer.alloc(3)]);
      expect(readBatch(buffer, at)).toEqual(
        written.map((record, index) => ({ ...record, offset: header.baseOffset + index })),
      );
      expect(identity(buffer, at)).toEqual(header);
      expect(Batch.hasValidCrc(buffer, at)).toBe(true);
      expect(Batch.nextOffset(buffer, at)).toBe(header.baseOffset + written.length);
      expect(Batch.maxTimestamp(buffer, at)).toBe(Math.max(...written.map((record) => record.timestamp)));
    }),
    seeded,
  );
});

test("a builder grows as needed, and no record adds more than maxRecordSize", () => {
  fc.assert(
    fc.property(records, (written) => {
      const builder = new BatchBuilder({}, 0);
      for (const record of written) {
        const before = builder.size;
        builder.append(record);
        expect(builder.size - before).toBeLessThanOrEqual(maxRecordSize(record));
      }
      expect(builder.build().equals(buildBatch(written))).toBe(true);
    }),
    seeded,
  );
});

test("sequences wrap from 2^31-1 to 0", () => {
  const three = [{ value: "a" }, { value: "b" }, { value: "c" }];
  expect(Batch.lastSequence(buildBatch(three, { producerId: 1, baseSequence: 2 ** 31 - 2 }), 0)).toBe(0);
  expect(Batch.lastSequence(buildBatch(three), 0)).toBe(-1);
});

test("a walk stops before a torn batch and refuses a false header", () => {
  const batch = buildBatch([{ value: "a" }]);
  const two = Buffer.concat([batch, batch]);
  for (let end = batch.length; end < two.length; end++) {
    expect([...batchPositions(two, 0, end)]).toEqual([0]);
    expect(wholeBatchesEnd(two, 0, end)).toBe(batch.length);
  }
  expect([...batchPositions(two)]).toEqual([0, batch.length]);
  expect(() => wholeBatchSize(Buffer.alloc(100), 0)).toThrow(CorruptRecordsError);
});

test.each([true, false])("a marker with committed=%s reads back, and is not a record", (committed) => {
  const batch = buildEndTxnMarker({ ...marker, committed });
  expect(readEndTxnMarker(batch)).toEqual({ committed, coordinatorEpoch: 9 });
  expect([...readRecords(Buffer.concat([batch, buildBatch([{ value: "a" }])]))]).toHaveLength(1);
});

test("filtering keeps the chosen records with their offsets and times, and the batch's identity", () => {
  fc.assert(
    fc.property(
      records,
      options,
      fc.nat(255),
      fc.option(fc.nat(), { nil: undefined }),
      (written, header, mask, deleteHorizonMs) => {
        const batch = buildBatch(written, header);
        const keep = ({ offset }) => ((mask >> (offset - header.baseOffset)) & 1) === 1;
        const expected = readBatch(batch).filter(keep);
        const filtered = filterBatch(batch, 0, keep, { deleteHorizonMs, keepEmpty: true });
        expect(readBatch(filtered)).toEqual(expected);
        expect(identity(filtered)).toEqual({
          ...header,
          compression: expected.length > 0 ? header.compression : "none",
        });
        expect(Batch.lastOffset(filtered, 0)).toBe(Batch.lastOffset(batch, 0));
        expect(Batch.hasValidCrc(filtered, 0)).toBe(true);
        expect(Batch.deleteHorizonMs(filtered, 0)).toBe(
          expected.some(({ value }) => value === null) ? deleteHorizonMs : undefined,
        );
      },
    ),
    seeded,
  );
});

test("a marker's delete horizon is set once, and an emptied batch goes unless it is asked for", () => {
  const stamped = filterBatch(buildEndTxnMarker(marker), 0, () => true, { deleteHorizonMs: 100 });
  expect(
    Batch.deleteHorizonMs(
      filterBatch(stamped, 0, () => true, { deleteHorizonMs: 200 }),
      0,
    ),
  ).toBe(100);
  expect(readEndTxnMarker(stamped)).toEqual({ committed: true, coordinatorEpoch: 9 });
  expect(filterBatch(stamped, 0, () => false)).toBeUndefined();
  expect(readEndTxnMarker(filterBatch(stamped, 0, () => false, { keepEmpty: true }))).toBeUndefined();
});

test("timestamps of all 64 bits are read back exactly, also after compaction has rewritten their batch", () => {
  const time = fc.oneof(
    fc.bigInt(0n, 2n ** 63n - 1n),
    fc.bigInt(2n ** 53n - 4n, 2n ** 53n + 4n),
    fc.bigInt(0n, 9n),
  );
  const timesOf = (batch) => readBatch(batch).map((each) => each.exactTimestamp ?? BigInt(each.timestamp));
  fc.assert(
    fc.property(fc.array(time, { minLength: 2, maxLength: 6 }), (times) => {
      const batch = buildBatch(times.map((each) => ({ value: "v", timestamp: toInt64(each) })));
      expect(timesOf(batch)).toEqual(times);
      expect(batch.readBigInt64BE(35)).toBe(times.toSorted((a, b) => Number(b - a))[0]);
      const filtered = filterBatch(batch, 0, (record) => record.offset > 0);
      expect(timesOf(filtered)).toEqual(times.slice(1));
    }),
    seeded,
  );
});
