import { createHash } from "node:crypto";
import { once } from "node:events";
import { ErrorCode } from "@millrace/protocol";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import {
  Batch,
  buildBatch,
  COMPRESSIONS,
  compress,
  compressionOf,
  ProduceValidator,
  readBatch,
  SAME_THREAD,
  WorkerOffload,
} from "../index.ts";
import { altered, legacyMessage, produceCases, withPayload, zstdBomb } from "../testing/index.ts";
import { HIGH_LOAD_BYTES, MIN_OFFLOADED_BYTES } from "./compressed-load.ts";
import { MAX_WAITING_PER_CLIENT } from "./produce-validator.ts";
import { MAX_RECORD_ERRORS } from "./validate-records.ts";

const NOW = 1_800_000_000_000;
const RULES = {
  maxMessageBytes: 1 << 20,
  compacted: false,
  timestampType: "CreateTime",
  timestampBeforeMaxMs: 2 ** 63,
  timestampAfterMaxMs: 3_600_000,
  compressionType: "producer",
};
const check = (records, rules = {}, version = 11) =>
  new ProduceValidator().check(records, { ...RULES, ...rules }, version, NOW);
const RECORDS = [5, 9, 2].map((age) => ({
  key: `k${age}`,
  value: "value ".repeat(40),
  timestamp: NOW - age,
  headers: [{ key: "h", value: null }],
}));
const heavy = () => buildBatch([{ value: Buffer.alloc(2 << 20) }], { compression: "lz4" });

function expectValid(batch) {
  const records = readBatch(batch);
  expect(Batch.hasValidCrc(batch, 0)).toBe(true);
  expect(Batch.size(batch, 0)).toBe(batch.length);
  expect(records.map(({ offset }) => offset)).toEqual([...records.keys()]);
  expect(Batch.nextOffset(batch, 0)).toBe(records.length);
  expect(Batch.maxTimestamp(batch, 0)).toBe(Math.max(-1, ...records.map(({ timestamp }) => timestamp)));
}

test.each(produceCases(NOW))(
  "$name gets error $errorCode",
  ({ records, apiVersion, errorCode, badRecords = [] }) => {
    const rules = {
      compacted: true,
      maxMessageBytes: 10_000,
      maxDecompressedMessageBytes: 20_000,
      timestampBeforeMaxMs: 3_600_000,
    };
    const result = check(records, rules, apiVersion);
    expect(result.ok ? ErrorCode.NONE : result.errorCode).toBe(errorCode);
    if (result.ok) expectValid(result.batch);
    else expect(result.recordErrors.map(({ batchIndex }) => batchIndex)).toEqual(badRecords);
  },
);

describe.each(COMPRESSIONS)("a batch in %s", (compression) => {
  const sent = () =>
    buildBatch(RECORDS, {
      compression,
      producerId: 4,
      producerEpoch: 1,
      baseSequence: 9,
      transactional: true,
    });

  test("is accepted at once, unchanged and uncopied", () => {
    const batch = sent();
    expect(check(batch).batch).toBe(batch);
    expect(batch).toEqual(sent());
  });

  test("has a wrong max timestamp corrected and its CRC redone", () => {
    expect(check(altered(sent(), (copy) => Batch.setMaxTimestamp(copy, 0, -1))).batch).toEqual(sent());
  });

  test("takes the broker's time under LogAppendTime", () => {
    const { batch, logAppendTimeMs } = check(sent(), {
      timestampType: "LogAppendTime",
      timestampBeforeMaxMs: 0,
    });
    expectValid(batch);
    expect([logAppendTimeMs, ...readBatch(batch).map(({ timestamp }) => timestamp)]).toEqual([
      NOW,
      NOW,
      NOW,
      NOW,
    ]);
  });

  test.each(COMPRESSIONS)("is stored in %s when the topic names it", (target) => {
    const { batch } = check(sent(), { compressionType: target === "none" ? "uncompressed" : target });
    expect(batch).toEqual(
      buildBatch(RECORDS, {
        compression: target,
        producerId: 4,
        producerEpoch: 1,
        baseSequence: 9,
        transactional: true,
      }),
    );
  });
});

test.each([
  ["gzip", "gzipLevel", 9],
  ["zstd", "zstdLevel", 15],
])("recompressing to %s uses the topic's level", async (compressionType, rule, high) => {
  const value = Array.from({ length: 3000 }, (_, index) => `line ${index ** 2 % 997}`).join();
  const size = async (level) =>
    (await check(buildBatch([{ value }]), { compressionType, [rule]: level })).batch.length;
  expect(await size(high)).toBeLessThan(await size(1));
});

test("a batch that outgrows max.message.bytes when stored uncompressed is refused", () => {
  const result = check(buildBatch(RECORDS, { compression: "gzip" }), {
    compressionType: "uncompressed",
    maxMessageBytes: 300,
  });
  expect(result.errorCode).toBe(ErrorCode.MESSAGE_TOO_LARGE);
});

test("a client cannot set a delete horizon, or open a transaction with no producer id", () => {
  const flagged = (flag) => altered(buildBatch(RECORDS), (copy) => Batch.setAttributes(copy, 0, flag));
  expect(check(flagged(Batch.DELETE_HORIZON_FLAG)).batch).toEqual(buildBatch(RECORDS));
  expect(check(flagged(Batch.TRANSACTIONAL_FLAG)).errorCode).toBe(ErrorCode.INVALID_RECORD);
});

test("the list of record errors is bounded", () => {
  const result = check(buildBatch(Array(3000).fill({ value: "v" })), { compacted: true });
  expect(result.recordErrors).toHaveLength(MAX_RECORD_ERRORS);
  expect(result.errorMessage).toContain("3000");
});

test("whatever the damage, a batch is refused or is stored valid", async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 1, 2, 8, 0x7f, 0x80, 0xff)), {
    minLength: 1,
    maxLength: 3,
  });
  const small = RECORDS.map((record) => ({ ...record, value: "v" }));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...COMPRESSIONS), edits, async (compression, changes) => {
      const damaged = altered(buildBatch(small, { compression }), (copy) => {
        for (const [at, byte] of changes) copy[21 + (at % (copy.length - 21))] = byte;
      });
      const result = await check(damaged);
      if (result.ok) expectValid(result.batch);
      else expect([ErrorCode.INVALID_RECORD, ErrorCode.INVALID_TIMESTAMP]).toContain(result.errorCode);
    }),
    { seed: 3, numRuns: 1500 },
  );
});

describe.each([0, 1])("a message set of magic %i", (magic) => {
  const message = (text) =>
    legacyMessage(magic, { key: Buffer.from("k"), value: Buffer.from(text), timestamp: NOW });
  const set = Buffer.concat([message("a"), message("b")]);
  const wrap = (inner, compression = "gzip") =>
    legacyMessage(magic, { value: compress(compression, inner), compression });
  const damaged = Buffer.concat([set.subarray(0, -1), Buffer.from("x")]);

  test.each(["none", "gzip", "snappy", "lz4"])("in %s becomes one v2 batch in that codec", (compression) => {
    const { batch } = check(compression === "none" ? set : wrap(set, compression), {}, 2);
    expectValid(batch);
    expect(compressionOf(batch, 0)).toBe(compression);
    const timestamp = magic === 0 ? -1 : NOW;
    expect(readBatch(batch).map((record) => [`${record.key}${record.value}`, record.timestamp])).toEqual([
      ["ka", timestamp],
      ["kb", timestamp],
    ]);
  });

  test.each([
    ["a wrong CRC", damaged, ErrorCode.CORRUPT_MESSAGE],
    ["a wrong inner CRC", wrap(damaged), ErrorCode.CORRUPT_MESSAGE],
    ["nested compression", wrap(wrap(set)), ErrorCode.INVALID_RECORD],
    ["an empty wrapper", wrap(Buffer.alloc(0)), ErrorCode.INVALID_RECORD],
    ["two wrappers", Buffer.concat([wrap(set), wrap(set)]), ErrorCode.INVALID_RECORD],
    [
      "mixed magics",
      Buffer.concat([set, legacyMessage(1 - magic, { value: null })]),
      ErrorCode.INVALID_RECORD,
    ],
    ["zstd", wrap(set, "zstd"), ErrorCode.UNSUPPORTED_COMPRESSION_TYPE],
  ])("with %s is refused", (_, records, errorCode) => {
    expect(check(records, {}, 2).errorCode).toBe(errorCode);
  });
});

describe("heavy batches", () => {
  test("are validated in a thread, while light ones are answered at once", async () => {
    const validator = new ProduceValidator(new WorkerOffload());
    onTestFinished(() => validator.close());
    const bomb = validator.check(withPayload(buildBatch(RECORDS), zstdBomb(2 ** 34), "zstd"), RULES, 11, NOW);
    const large = validator.check(heavy(), RULES, 11, NOW);
    expect(bomb).toBeInstanceOf(Promise);
    expect(validator.check(buildBatch(RECORDS), RULES, 11, NOW).ok).toBe(true);
    expect((await bomb).errorCode).toBe(ErrorCode.MESSAGE_TOO_LARGE);
    expect((await large).batch.equals(heavy())).toBe(true);
  });

  test("of different clients take turns", async () => {
    const validator = new ProduceValidator();
    const order = [];
    await Promise.all(
      [..."aaabcb"].map((client) =>
        validator.check(heavy(), RULES, 11, NOW, client).then(() => order.push(client)),
      ),
    );
    expect(order.join("")).toBe("abcaba");
  });

  test("get a retriable error when the thread fails, and the next is validated", async () => {
    let runs = 0;
    const validator = new ProduceValidator({
      ...SAME_THREAD,
      run: (job) => (runs++ === 0 ? Promise.reject(new Error("gone")) : SAME_THREAD.run(job)),
    });
    const verdicts = await Promise.all([1, 2].map(() => validator.check(heavy(), RULES, 11, NOW)));
    expect(verdicts).toMatchObject([{ errorCode: ErrorCode.REQUEST_TIMED_OUT }, { ok: true }]);
  });

  test("wait in a bounded queue, which closing answers", async () => {
    const validator = new ProduceValidator(new WorkerOffload());
    const batch = withPayload(buildBatch(RECORDS), zstdBomb(1), "zstd");
    const waiting = Array.from({ length: MAX_WAITING_PER_CLIENT }, () =>
      validator.check(batch, RULES, 11, NOW),
    );
    expect(validator.check(batch, RULES, 11, NOW).errorMessage).toContain("too many");
    await validator.close();
    expect(new Set((await Promise.all(waiting)).map(({ errorCode }) => errorCode))).toEqual(
      new Set([ErrorCode.REQUEST_TIMED_OUT]),
    );
  });
});

const noise = (bytes) => createHash("shake128", { outputLength: bytes }).digest();
const incompressible = (bytes, compression = "zstd") =>
  buildBatch([{ value: noise(bytes), timestamp: NOW }], { compression });

test.each(COMPRESSIONS)(
  "a %s batch is validated and converted in the shared memory of a network thread",
  (compression) => {
    const batch = incompressible(20_000, compression);
    const shared = () => Buffer.from(new SharedArrayBuffer(batch.length + 3), 3).fill(batch);
    for (const compressionType of ["producer", "uncompressed", "gzip", "snappy", "lz4", "zstd"])
      expect(check(shared(), { compressionType })).toEqual(check(Buffer.from(batch), { compressionType }));
  },
);

describe("compressed batches under load", () => {
  const batch = incompressible(HIGH_LOAD_BYTES / 4);

  function loaded(offload) {
    const validator = new ProduceValidator(offload);
    onTestFinished(() => validator.close());
    const send = (records = batch, nowMs = NOW) => validator.check(records, RULES, 11, nowMs);
    for (const _ of [1, 2, 3]) expect(send().ok).toBe(true);
    return send;
  }

  test("go to threads, and come back to the event loop when the load ends", async () => {
    const send = loaded(new WorkerOffload(2));
    const damaged = Buffer.from(batch).fill(0, 100, 104);
    const results = [send(), send(damaged), send()];
    for (const result of results) expect(result).toBeInstanceOf(Promise);
    const [first, second, third] = await Promise.all(results);
    expect([first.batch.equals(batch), second.errorCode, third.batch.equals(batch)]).toEqual([
      true,
      ErrorCode.CORRUPT_MESSAGE,
      true,
    ]);
    expect(first.threadMs).toBeGreaterThan(0);
    expect(send(batch, NOW + 1000).ok).toBe(true);
  });

  test("stay on the event loop with no threads, and so do small and uncompressed ones", () => {
    expect(loaded(new WorkerOffload(0))().ok).toBe(true);
    const send = loaded({ ...SAME_THREAD, threadCount: 1 });
    expect(send()).toBeInstanceOf(Promise);
    expect(send(incompressible(MIN_OFFLOADED_BYTES / 2)).ok).toBe(true);
    expect(send(incompressible(MIN_OFFLOADED_BYTES * 2, "none")).ok).toBe(true);
  });

  test("fill every thread and no more, and do not wait behind a slow job", () => {
    let runs = 0;
    const send = loaded({ ...SAME_THREAD, threadCount: 3, run: () => new Promise(() => runs++) });
    for (const _ of [1, 2, 3, 4, 5]) send();
    expect(runs).toBe(3);
    expect(send(batch, NOW + 50).ok).toBe(true);
  });

  test("get a retriable error if their thread dies, and the next starts another", async () => {
    const send = loaded(new WorkerOffload(1));
    const started = once(process, "worker");
    const lost = send();
    await (await started)[0].terminate();
    expect((await lost).errorCode).toBe(ErrorCode.REQUEST_TIMED_OUT);
    expect((await send()).batch.equals(batch)).toBe(true);
  });
});
