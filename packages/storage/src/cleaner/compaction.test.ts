import { Batch, batchPositions, buildBatch, readBatch, readEndTxnMarker } from "@millrace/records";
import { expect, test } from "vitest";
import { readBatches } from "../testing/read-batches.ts";
import { endTransaction, put, Rig } from "../testing/rig.ts";

const BACKOFF_MS = 1000;
const SEEDS = Number(process.env.STORAGE_SEEDS ?? 4);

function start(config = {}, settings = {}, seed = 1) {
  const compacted = {
    cleanupPolicy: ["compact"],
    segmentBytes: 700,
    minCleanableDirtyRatio: 0,
    deleteRetentionMs: 5000,
  };
  return new Rig(
    { ...compacted, indexIntervalBytes: 150, ...config },
    { "log.cleaner.backoff.ms": BACKOFF_MS, ...settings },
    seed,
  ).start();
}

/** Commits everything, and closes the active segment with a record of its own. */
function seal(rig) {
  put(rig, "seal", "s".repeat(600));
  rig.log.setHighWatermark(rig.log.endOffset);
}

const rounds = (rig, count) => rig.host.clock.advance(count * BACKOFF_MS + 200);
const pairs = async (rig) =>
  (await rig.records())
    .filter(({ key }) => String(key) !== "seal")
    .map(({ key, value }) => `${key}=${value}`);

/** What a read_committed consumer would make of the log: the latest offset and value of each live key. */
async function table(rig) {
  const bytes = await rig.run(readBatches(rig.log));
  const pending = await rig.run(rig.log.abortedTransactions(0, rig.log.endOffset));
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

function writeMixed(rig, count) {
  const between = (min, max) => rig.host.random.between(min, max);
  for (let index = 0; index < count; index++) {
    const producerId = between(-1, 2);
    const records = Array.from({ length: between(1, 3) }, () => ({
      key: `k${between(0, 12)}`,
      value: between(0, 4) ? `v${index}` : null,
    }));
    const baseSequence =
      (rig.log.activeProducers().find((each) => each.producerId === producerId)?.lastSequence ?? -1) + 1;
    const producer =
      producerId < 0 ? {} : { producerId, producerEpoch: 0, baseSequence, transactional: producerId > 0 };
    const compression = ["none", "gzip", "snappy", "lz4"][between(0, 3)];
    const batch = buildBatch(records, { timestamp: rig.host.clock.nowMs(), compression, ...producer });
    expect(rig.log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" }).errorCode).toBe(0);
    if (producerId > 0 && between(0, 1)) endTransaction(rig, producerId, { committed: between(0, 1) === 0 });
  }
  for (const producerId of [1, 2]) endTransaction(rig, producerId, { committed: between(0, 1) === 0 });
  seal(rig);
}

test("only the latest value of a key stays, at its offset, and the active segment is left alone", async () => {
  const rig = await start();
  for (let index = 0; index < 30; index++) put(rig, `k${index % 3}`, `v${index}`);
  rig.log.setHighWatermark(30);
  await rounds(rig, 1);
  const kept = (await rig.records()).map(({ offset }) => offset);
  expect(kept).toEqual([24, 25, 26, 27, 28, 29]);
  expect([rig.log.startOffset, rig.log.endOffset]).toEqual([0, 30]);
});

test("a tombstone stays for delete.retention.ms, and then goes from a quiet log even after a restart", async () => {
  const rig = await start();
  put(rig, "a", "1");
  put(rig, "a", null);
  seal(rig);
  await rounds(rig, 4);
  expect(await pairs(rig)).toEqual(["a=null"]);
  await rig.restart("close");
  expect(await pairs(rig)).toEqual(["a=null"]);
  await rounds(rig, 4);
  expect(await pairs(rig)).toEqual([]);
  expect(
    (await rig.run(rig.log.read({ offset: 0, below: 2, maxBytes: 999, atLeastOne: true }))).nextOffset,
  ).toBe(2);
});

test.each([
  ["above the high watermark", (rig) => rig.log.setHighWatermark(1)],
  [
    "younger than min.compaction.lag.ms",
    (rig) => rig.log.configure({ ...rig.config, minCompactionLagMs: 60_000 }),
  ],
])("a record %s hides no older one", async (_, arrange) => {
  const rig = await start();
  put(rig, "a", "1");
  put(rig, "a", "2");
  seal(rig);
  arrange(rig);
  await rounds(rig, 2);
  expect(await pairs(rig)).toEqual(["a=1", "a=2"]);
  rig.log.setHighWatermark(3);
  await rounds(rig, 1);
  expect(await pairs(rig)).toEqual(["a=2"]);
});

test("a log below the dirty ratio waits, but no longer than max.compaction.lag.ms", async () => {
  const rig = await start({ minCleanableDirtyRatio: 0.99, maxCompactionLagMs: 10_000 });
  put(rig, "a", "1");
  seal(rig);
  await rounds(rig, 1);
  put(rig, "a", "2");
  rig.log.setHighWatermark(3);
  await rounds(rig, 8);
  expect(await pairs(rig)).toEqual(["a=1", "a=2"]);
  await rounds(rig, 4);
  expect(await pairs(rig)).toEqual(["a=2"]);
});

test("aborted records go and hide nothing, an open transaction stops the cleaner, and markers go last", async () => {
  const rig = await start(
    {},
    { "producer.id.expiration.ms": 1, "producer.id.expiration.check.interval.ms": 500 },
  );
  put(rig, "a", "committed");
  put(rig, "a", "aborted", { producerId: 1, producerEpoch: 0, baseSequence: 0, transactional: true });
  seal(rig);
  await rounds(rig, 2);
  expect(await pairs(rig)).toEqual(["a=committed", "a=aborted"]);
  endTransaction(rig, 1, { committed: false });
  const markers = async () => {
    const bytes = await rig.run(readBatches(rig.log));
    return [...batchPositions(bytes)].filter((at) => readEndTxnMarker(bytes, at)).length;
  };
  seal(rig);
  await rounds(rig, 1);
  expect([await pairs(rig), await markers()]).toEqual([["a=committed"], 1]);
  for (let pass = 0; pass < 5; pass++) {
    seal(rig);
    await rounds(rig, 3);
  }
  expect([await markers(), rig.files(".txnindex")]).toEqual([0, []]);
});

test("with more keys than memory, several passes give the same result", async () => {
  const rig = await start({}, { "log.cleaner.dedupe.buffer.size": 300 });
  for (const value of ["old", "new"]) for (let index = 0; index < 40; index++) put(rig, `k${index}`, value);
  seal(rig);
  await rounds(rig, 12);
  expect(await pairs(rig)).toEqual(Array.from({ length: 40 }, (_, index) => `k${index}=new`));
  expect(rig.host.metrics.samples("millrace_log_compactions_total")[0].value).toBeGreaterThan(5);
});

test("compaction keeps to its rate, and one that a truncation overtakes changes nothing", async () => {
  const rig = await start({ segmentBytes: 200_000 }, { "log.cleaner.io.max.bytes.per.second": 200_000 });
  for (let index = 0; index < 20; index++) put(rig, "a", "v".repeat(50_000));
  rig.log.setHighWatermark(20);
  await rounds(rig, 5);
  expect(await pairs(rig)).toHaveLength(20);
  await rig.run(rig.log.truncateTo(2));
  await rounds(rig, 10);
  expect([(await pairs(rig)).length, rig.files(".cleaned"), rig.store.hasOfflineFolder]).toEqual([
    2,
    [],
    false,
  ]);
});

test("compaction frees room on a disk that has little", async () => {
  const rig = await start();
  for (let index = 0; index < 90; index++) put(rig, index % 9 === 0 ? `k${index}` : "same", "v");
  seal(rig);
  await rig.host.clock.advance(900);
  rig.disk.setCapacity(rig.disk.usedBytes + 400);
  await rounds(rig, 10);
  expect(await pairs(rig)).toHaveLength(11);
});

test.each(Array.from({ length: SEEDS }, (_, seed) => seed))(
  "a consumer's table and the producers are the same before and after compaction and crashes (seed %i)",
  async (seed) => {
    const config = { deleteRetentionMs: 1500 };
    const rig = await start(config, { "log.cleaner.dedupe.buffer.size": seed % 2 ? 200 : 10_000 }, seed);
    const twin = await start({ cleanupPolicy: ["delete"] }, {}, seed);
    for (let round = 0; round < 5; round++) {
      const from = rig.log.endOffset;
      writeMixed(rig, 25);
      twin.log.appendAsFollower(await rig.run(readBatches(rig.log, from)));
      await rig.run(rig.log.flush());
      await rig.host.clock.advance(
        rig.host.random.between(1, 3) * BACKOFF_MS + rig.host.random.between(0, 120),
      );
      await rig.restart(["crash", "kill", "close"][round % 3]);
      expect([rig.log.damage, await table(rig)]).toEqual([undefined, await table(twin)]);
      const sequences = ({ log }) =>
        log
          .activeProducers()
          .map((each) => `${each.producerId} ${each.lastSequence} ${each.currentTxnStartOffset}`)
          .sort();
      expect(sequences(rig)).toEqual(sequences(twin));
    }
    expect(rig.log.sizeBytes).toBeLessThan(twin.log.sizeBytes);
  },
);

test.each(["kill", "crash"])("a %s at any step of compaction loses nothing", async (how) => {
  for (let step = 0; ; step++) {
    const rig = await start({ segmentBytes: 600 }, {}, 3);
    writeMixed(rig, 12);
    rig.config = { ...rig.config, segmentBytes: 1200 };
    await rig.run(rig.log.flush());
    await rig.host.clock.advance(900);
    const expected = await table(rig);
    const { sizeBytes } = rig.log;
    let changes = 0;
    rig.disk.beforeChange = () => {
      if (changes++ !== step) return;
      rig.host.random.bytes(step);
      rig.halt(how);
    };
    await rig.host.clock.advance(500);
    rig.disk.beforeChange = undefined;
    if (changes <= step) {
      expect(rig.host.metrics.samples("millrace_log_compactions_total")).toMatchObject([{ value: 1 }]);
      return expect(step).toBeGreaterThan(0);
    }

    await rig.start();
    expect([rig.log.damage, await table(rig)], `step ${step}`).toEqual([undefined, expected]);
    expect([".cleaned", ".swap"].flatMap((suffix) => rig.files(suffix))).toEqual([]);
    rig.log.setHighWatermark(rig.log.endOffset);
    await rounds(rig, 1);
    expect([rig.log.sizeBytes < sizeBytes, await table(rig)], `step ${step}`).toEqual([true, expected]);
  }
});

test("a log that starts afresh during a compaction is whole after a restart", async () => {
  const rig = await start({ segmentBytes: 300_000 }, { "log.cleaner.io.max.bytes.per.second": 100_000 });
  for (let index = 0; index < 4; index++) put(rig, "key", "v".repeat(280_000));
  seal(rig);
  await rounds(rig, 2);
  await rig.run(rig.log.truncateFully(100));
  put(rig, "key", "new");
  await rounds(rig, 20);
  expect(rig.files(".log")).toEqual(["/a/orders-0/00000000000000000100.log"]);
  await rig.restart("close");
  expect(rig.log.damage).toBeUndefined();
  expect(await pairs(rig)).toEqual(["key=new"]);
});
