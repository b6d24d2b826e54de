import { Batch, batchPositions, buildBatch, readBatch, readEndTxnMarker } from "@millrace/records";
import { expect, test } from "vitest";
import { endTransaction, LogFixture, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const BACKOFF_MS = 1000;
const SEEDS = Number(process.env.STORAGE_SEEDS ?? 4);

function start(config = {}, settings = {}, seed = 1) {
  const compacted = {
    cleanupPolicy: ["compact"],
    segmentBytes: 700,
    minCleanableDirtyRatio: 0,
    deleteRetentionMs: 5000,
  };
  return new LogFixture(
    { ...compacted, indexIntervalBytes: 150, ...config },
    { "log.cleaner.backoff.ms": BACKOFF_MS, ...settings },
    seed,
  ).start();
}

/** Commits everything, and closes the active segment with a record of its own. */
function seal(fixture) {
  put(fixture, "seal", "s".repeat(600));
  fixture.log.setHighWatermark(fixture.log.endOffset);
}

const rounds = (fixture, count) => fixture.host.clock.advance(count * BACKOFF_MS + 200);
const pairs = async (fixture) =>
  (await fixture.records())
    .filter(({ key }) => String(key) !== "seal")
    .map(({ key, value }) => `${key}=${value}`);

/** What a read_committed consumer would make of the log: the latest offset and value of each live key. */
async function table(fixture) {
  const bytes = await fixture.run(readBatches(fixture.log));
  const pending = await fixture.run(fixture.log.abortedTransactions(0, fixture.log.endOffset));
  const aborting = new Set();
  const latest = new Map();
  for (const at of batchPositions(bytes)) {
    while (pending[0]?.firstOffset <= Batch.lastOffset(bytes, at)) aborting.add(pending.shift().producerId);
    const producerId = Batch.producerId(bytes, at);
    if (readEndTxnMarker(bytes, at)?.committed === false) aborting.delete(producerId);
    if (Batch.isControl(bytes, at) || aborting.has(producerId)) continue;
    for (const { key, value, offset } of readBatch(bytes, at)) {
      if (value === null) latest.delete(String(key));
      else latest.set(String(key), `${offset}:${value}`);
    }
  }
  return latest;
}

function writeMixed(fixture, count) {
  const between = (min, max) => fixture.host.random.between(min, max);
  for (let index = 0; index < count; index++) {
    const producerId = between(-1, 2);
    const records = Array.from({ length: between(1, 3) }, () => ({
      key: `k${between(0, 12)}`,
      value: between(0, 4) ? `v${index}` : null,
    }));
    const baseSequence =
      (fixture.log.activeProducers().find((each) => each.producerId === producerId)?.lastSequence ?? -1) + 1;
    const producer =
      producerId < 0 ? {} : { producerId, producerEpoch: 0, baseSequence, transactional: producerId > 0 };
    const compression = ["none", "gzip", "snappy", "lz4"][between(0, 3)];
    const batch = buildBatch(records, { timestamp: fixture.host.clock.nowMs(), compression, ...producer });
    expect(fixture.log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" }).errorCode).toBe(0);
    if (producerId > 0 && between(0, 1))
      endTransaction(fixture, producerId, { committed: between(0, 1) === 0 });
  }
  for (const producerId of [1, 2]) endTransaction(fixture, producerId, { committed: between(0, 1) === 0 });
  seal(fixture);
}

test("only the latest value of a key stays, at its offset, and the active segment is left alone", async () => {
  const fixture = await start();
  for (let index = 0; index < 30; index++) put(fixture, `k${index % 3}`, `v${index}`);
  fixture.log.setHighWatermark(30);
  await rounds(fixture, 1);
  const kept = (await fixture.records()).map(({ offset }) => offset);
  expect(kept).toEqual([24, 25, 26, 27, 28, 29]);
  expect([fixture.log.startOffset, fixture.log.endOffset]).toEqual([0, 30]);
});

test("a tombstone stays for delete.retention.ms, and then goes from a quiet log even after a restart", async () => {
  const fixture = await start();
  put(fixture, "a", "1");
  put(fixture, "a", null);
  seal(fixture);
  await rounds(fixture, 4);
  expect(await pairs(fixture)).toEqual(["a=null"]);
  await fixture.restart("close");
  expect(await pairs(fixture)).toEqual(["a=null"]);
  await rounds(fixture, 4);
  expect(await pairs(fixture)).toEqual([]);
  expect(
    (await fixture.run(fixture.log.read({ offset: 0, below: 2, maxBytes: 999, atLeastOne: true })))
      .nextOffset,
  ).toBe(2);
});

test.each([
  ["above the high watermark", (fixture) => fixture.log.setHighWatermark(1)],
  [
    "younger than min.compaction.lag.ms",
    (fixture) => fixture.log.configure({ ...fixture.config, minCompactionLagMs: 60_000 }),
  ],
])("a record %s hides no older one", async (_, arrange) => {
  const fixture = await start();
  put(fixture, "a", "1");
  put(fixture, "a", "2");
  seal(fixture);
  arrange(fixture);
  await rounds(fixture, 2);
  expect(await pairs(fixture)).toEqual(["a=1", "a=2"]);
  fixture.log.setHighWatermark(3);
  await rounds(fixture, 1);
  expect(await pairs(fixture)).toEqual(["a=2"]);
});

test("a log below the dirty ratio waits, but no longer than max.compaction.lag.ms", async () => {
  const fixture = await start({ minCleanableDirtyRatio: 0.99, maxCompactionLagMs: 10_000 });
  put(fixture, "a", "1");
  seal(fixture);
  await rounds(fixture, 1);
  put(fixture, "a", "2");
  fixture.log.setHighWatermark(3);
  await rounds(fixture, 8);
  expect(await pairs(fixture)).toEqual(["a=1", "a=2"]);
  await rounds(fixture, 4);
  expect(await pairs(fixture)).toEqual(["a=2"]);
});

test("aborted records go and hide nothing, an open transaction stops the cleaner, and markers go last", async () => {
  const fixture = await start(
    {},
    { "producer.id.expiration.ms": 1, "producer.id.expiration.check.interval.ms": 500 },
  );
  put(fixture, "a", "committed");
  put(fixture, "a", "aborted", { producerId: 1, producerEpoch: 0, baseSequence: 0, transactional: true });
  seal(fixture);
  await rounds(fixture, 2);
  expect(await pairs(fixture)).toEqual(["a=committed", "a=aborted"]);
  endTransaction(fixture, 1, { committed: false });
  const markers = async () => {
    const bytes = await fixture.run(readBatches(fixture.log));
    return [...batchPositions(bytes)].filter((at) => readEndTxnMarker(bytes, at)).length;
  };
  seal(fixture);
  await rounds(fixture, 1);
  expect([await pairs(fixture), await markers()]).toEqual([["a=committed"], 1]);
  for (let pass = 0; pass < 5; pass++) {
    seal(fixture);
    await rounds(fixture, 3);
  }
  expect([await markers(), fixture.files(".txnindex")]).toEqual([0, []]);
});

test("of a producer whose every marker raises its epoch, only the last marker leaves a header", async () => {
  const fixture = await start();
  for (const producerEpoch of [0, 1, 2]) {
    put(fixture, "a", "in a transaction", {
      producerId: 1,
      producerEpoch,
      baseSequence: 0,
      transactional: true,
    });
    endTransaction(fixture, 1, { producerEpoch: producerEpoch + 1 });
  }
  put(fixture, "a", "later");
  for (let pass = 0; pass < 5; pass++) {
    seal(fixture);
    await rounds(fixture, 3);
  }
  const bytes = await fixture.run(readBatches(fixture.log));
  const markers = [...batchPositions(bytes)].filter((at) => Batch.isControl(bytes, at));
  expect(markers.map((at) => Batch.producerEpoch(bytes, at))).toEqual([3]);
});

test("with more keys than memory, several passes give the same result", async () => {
  const fixture = await start({}, { "log.cleaner.dedupe.buffer.size": 300 });
  for (const value of ["old", "new"])
    for (let index = 0; index < 40; index++) put(fixture, `k${index}`, value);
  seal(fixture);
  await rounds(fixture, 12);
  expect(await pairs(fixture)).toEqual(Array.from({ length: 40 }, (_, index) => `k${index}=new`));
  expect(fixture.host.metrics.samples("millrace_log_compactions_total")[0].value).toBeGreaterThan(5);
});

test("compaction keeps to its rate, and one that a truncation overtakes changes nothing", async () => {
  const fixture = await start({ segmentBytes: 200_000 }, { "log.cleaner.io.max.bytes.per.second": 200_000 });
  for (let index = 0; index < 20; index++) put(fixture, "a", "v".repeat(50_000));
  fixture.log.setHighWatermark(20);
  await rounds(fixture, 5);
  expect(await pairs(fixture)).toHaveLength(20);
  await fixture.run(fixture.log.truncateTo(2));
  await rounds(fixture, 10);
  expect([(await pairs(fixture)).length, fixture.files(".cleaned"), fixture.store.hasOfflineFolder]).toEqual([
    2,
    [],
    false,
  ]);
});

test("compaction frees room on a disk that has little", async () => {
  const fixture = await start();
  for (let index = 0; index < 90; index++) put(fixture, index % 9 === 0 ? `k${index}` : "same", "v");
  seal(fixture);
  await fixture.host.clock.advance(900);
  fixture.disk.setCapacity(fixture.disk.usedBytes + 400);
  await rounds(fixture, 10);
  expect(await pairs(fixture)).toHaveLength(11);
});

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  "a consumer's table and the producers are the same before and after compaction and crashes (seed %i)",
  async (seed) => {
    const config = { deleteRetentionMs: 1500 };
    const fixture = await start(config, { "log.cleaner.dedupe.buffer.size": seed % 2 ? 200 : 10_000 }, seed);
    const duplicate = await start({ cleanupPolicy: ["delete"] }, {}, seed);
    for (let round = 0; round < 5; round++) {
      const from = fixture.log.endOffset;
      writeMixed(fixture, 25);
      duplicate.log.appendAsFollower(await fixture.run(readBatches(fixture.log, from)));
      await fixture.run(fixture.log.flush());
      await fixture.host.clock.advance(
        fixture.host.random.between(1, 3) * BACKOFF_MS + fixture.host.random.between(0, 120),
      );
      await fixture.restart(["crash", "kill", "close"][round % 3]);
      expect([fixture.log.damage, await table(fixture)]).toEqual([undefined, await table(duplicate)]);
      const sequences = ({ log }) =>
        log
          .activeProducers()
          .map((each) => `${each.producerId} ${each.lastSequence} ${each.currentTxnStartOffset}`)
          .sort();
      expect(sequences(fixture)).toEqual(sequences(duplicate));
    }
    expect(fixture.log.sizeBytes).toBeLessThan(duplicate.log.sizeBytes);
  },
);

test.each(["kill", "crash"])("a %s at any step of compaction loses nothing", async (how) => {
  for (let step = 0; ; step++) {
    const fixture = await start({ segmentBytes: 600 }, {}, 3);
    writeMixed(fixture, 12);
    fixture.config = { ...fixture.config, segmentBytes: 1200 };
    await fixture.run(fixture.log.flush());
    await fixture.host.clock.advance(900);
    const expected = await table(fixture);
    const { sizeBytes } = fixture.log;
    let changes = 0;
    fixture.disk.beforeChange = () => {
      if (changes++ !== step) return;
      fixture.host.random.bytes(step);
      fixture.halt(how);
    };
    await fixture.host.clock.advance(500);
    fixture.disk.beforeChange = undefined;
    if (changes <= step) {
      expect(fixture.host.metrics.samples("millrace_log_compactions_total")).toMatchObject([{ value: 1 }]);
      return expect(step).toBeGreaterThan(0);
    }

    await fixture.start();
    expect([fixture.log.damage, await table(fixture)], `step ${step}`).toEqual([undefined, expected]);
    expect([".cleaned", ".swap"].flatMap((suffix) => fixture.files(suffix))).toEqual([]);
    fixture.log.setHighWatermark(fixture.log.endOffset);
    await rounds(fixture, 1);
    expect([fixture.log.sizeBytes < sizeBytes, await table(fixture)], `step ${step}`).toEqual([
      true,
      expected,
    ]);
  }
});

test("a log that starts afresh during a compaction is whole after a restart", async () => {
  const fixture = await start({ segmentBytes: 300_000 }, { "log.cleaner.io.max.bytes.per.second": 100_000 });
  for (let index = 0; index < 4; index++) put(fixture, "key", "v".repeat(280_000));
  seal(fixture);
  await rounds(fixture, 2);
  await fixture.run(fixture.log.truncateFully(100));
  put(fixture, "key", "new");
  await rounds(fixture, 20);
  expect(fixture.files(".log")).toEqual(["/a/orders-0/00000000000000000100.log"]);
  await fixture.restart("close");
  expect(fixture.log.damage).toBeUndefined();
  expect(await pairs(fixture)).toEqual(["key=new"]);
});

test("a record at or after the limit hides no older one, until the limit is lifted", async () => {
  const fixture = await start();
  put(fixture, "a", "1");
  seal(fixture);
  fixture.log.limitCompaction(fixture.log.endOffset);
  put(fixture, "a", "2");
  seal(fixture);
  seal(fixture);
  await rounds(fixture, 3);
  expect(await pairs(fixture)).toEqual(["a=1", "a=2"]);
  fixture.log.limitCompaction(Infinity);
  await rounds(fixture, 3);
  expect(await pairs(fixture)).toEqual(["a=2"]);
});

test.each([
  ["only in the store", 1, true],
  ["in both tiers", -2, false],
])(
  "a log with records %s is not compacted until they are given up",
  async (_, localRetentionBytes, isRemote) => {
    const tiered = { cleanupPolicy: ["delete"], remoteStorageEnable: true, localRetentionBytes };
    const fixture = await start(tiered, { "log.retention.check.interval.ms": BACKOFF_MS });
    const configure = (changes) => {
      fixture.config = { ...fixture.config, ...changes };
      fixture.log.configure(fixture.config);
    };
    put(fixture, "a", "1".repeat(600));
    put(fixture, "a", null);
    await rounds(fixture, 1);
    seal(fixture);
    fixture.log.setTieredOffset(1);
    await rounds(fixture, 2);
    expect(fixture.log.localStartOffset > 0).toBe(isRemote);
    const hasTombstone = async () => {
      const slice = await fixture.run(
        fixture.log.read({ offset: 1, below: 2, maxBytes: 500, atLeastOne: true }),
      );
      return slice.length > 0;
    };

    configure({ cleanupPolicy: ["compact"] });
    await rounds(fixture, 10);
    expect(await hasTombstone()).toBe(true);
    configure({ remoteStorageEnable: false, remoteLogDeleteOnDisable: true });
    await rounds(fixture, 10);
    expect(await pairs(fixture)).toEqual([]);
  },
);
