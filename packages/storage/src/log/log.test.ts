import { ErrorCode } from "@millrace/protocol";
import { Batch, buildBatch, readRecords } from "@millrace/records";
import { expect, test } from "vitest";
import { fill, LogFixture, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const ALL = { below: Infinity, maxBytes: 1 << 20, atLeastOne: true };

test("recent data is read with no promise, and cold data never without one", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 200);
  fixture.disk.isWarm = false;
  const recent = fixture.log.read({ ...ALL, offset: 150, maxBytes: 250 });
  expect(recent).toMatchObject({ position: 15_000, length: 200, nextOffset: 152 });
  expect(recent.readInto(Buffer.alloc(200))).toBeUndefined();
  expect(fixture.log.bytesBetween(150, 160)).toBe(1000);

  await fixture.host.clock.advance(20_000);
  const pending = fixture.log.read({ ...ALL, offset: 150, maxBytes: 250 });
  expect(pending).toBeInstanceOf(Promise);
  const cold = await fixture.run(pending);
  expect([cold.position, cold.length, cold.isCached()]).toEqual([15_000, 200, false]);
  expect(cold.readInto(Buffer.alloc(200))).toBeInstanceOf(Promise);
});

test("an offset inside a batch gives the whole batch, even over the limit if one is wanted", async () => {
  const fixture = await new LogFixture().start();
  const batch = buildBatch([{ value: "a" }, { value: "b" }, { value: "c" }]);
  fixture.log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" });
  expect(fixture.log.read({ ...ALL, offset: 1, maxBytes: 1 })).toMatchObject({
    length: batch.length,
    nextOffset: 3,
  });
  expect(fixture.log.read({ ...ALL, offset: 1, maxBytes: 1, atLeastOne: false }).length).toBe(0);
  expect(fixture.log.read({ ...ALL, offset: 1, below: 2 }).length).toBe(0);
});

test.each([
  ["a truncation", (fixture) => fixture.log.truncateTo(3)],
  ["two truncations", (fixture) => fixture.log.truncateTo(12).then(() => fixture.log.truncateTo(3))],
  ["a full truncation", (fixture) => fixture.log.truncateFully(0)],
  ["its log's removal", (fixture) => fixture.store.remove(fixture.log.topicId, 0)],
])("a slice keeps its bytes through %s", async (_, change) => {
  const fixture = await new LogFixture({ segmentBytes: 1000 }).start();
  fill(fixture, 15);
  const expected = (await fixture.run(readBatches(fixture.log))).subarray(0, 1000);
  const slice = await fixture.run(fixture.log.read({ ...ALL, offset: 0 }));
  await fixture.run(change(fixture));
  for (let index = 0; index < 20; index++) put(fixture, "other", "other");
  const bytes = Buffer.alloc(slice.length);
  await fixture.run(slice.readInto(bytes));
  expect(bytes).toEqual(expected);
});

test("a follower's files equal the leader's, however the batches were grouped", async () => {
  const config = { segmentBytes: 1000, indexIntervalBytes: 250, segmentMs: 50 };
  const [leader, follower] = [await new LogFixture(config).start(), await new LogFixture(config).start()];
  for (let round = 1; round < 14; round++) {
    fill(leader, round);
    await leader.host.clock.advance(30);
  }
  follower.log.appendAsFollower(await leader.run(readBatches(leader.log)));
  const filesOf = async (fixture) => {
    await fixture.stop("close");
    return [".log", "index"]
      .flatMap((suffix) => fixture.files(suffix))
      .map((path) => [path, fixture.disk.contents(path)]);
  };
  expect(leader.log.segmentCount).toBeGreaterThan(10);
  expect(await filesOf(follower)).toEqual(await filesOf(leader));
});

test("a follower takes gaps, and refuses a bad CRC or an overlap with nothing written", async () => {
  const fixture = await new LogFixture().start();
  const at = (baseOffset) => buildBatch([{ value: "v" }], { baseOffset, partitionLeaderEpoch: 1 });
  expect(fixture.log.appendAsFollower(Buffer.concat([at(0), at(10), at(2 ** 32)])).errorCode).toBe(0);
  const bad = at(2 ** 32 + 2).fill(1, Batch.HEADER_BYTES);
  expect(fixture.log.appendAsFollower(Buffer.concat([at(2 ** 32 + 1), bad])).errorCode).toBe(
    ErrorCode.CORRUPT_MESSAGE,
  );
  expect(fixture.log.appendAsFollower(at(11)).errorCode).toBe(ErrorCode.OFFSET_OUT_OF_RANGE);
  await fixture.restart("close");
  expect((await fixture.records()).map(({ offset }) => offset)).toEqual([0, 10, 2 ** 32]);
});

test("an empty follower takes a first batch that begins below its start offset", async () => {
  const fixture = await new LogFixture().start();
  await fixture.run(fixture.log.truncateFully(12));
  const records = ["a", "b", "c", "d"].map((value) => ({ value }));
  const batch = buildBatch(records, { baseOffset: 10, partitionLeaderEpoch: 1 });
  expect(fixture.log.appendAsFollower(batch).errorCode).toBe(0);
  expect(fixture.log.appendAsFollower(batch).errorCode).toBe(ErrorCode.OFFSET_OUT_OF_RANGE);
  await fixture.restart("close");
  expect(fixture.log).toMatchObject({ startOffset: 12, endOffset: 14, lastEpoch: 1, damage: undefined });
  expect(await fixture.run(readBatches(fixture.log))).toEqual(batch);
  expect(fixture.files(".log")).toEqual(["/a/orders-0/00000000000000000010.log"]);
});

test("a search by time gives the first record at or after it, with its epoch", async () => {
  const fixture = await new LogFixture({ segmentBytes: 2 << 20 }).start();
  const big = "x".repeat(1 << 20);
  for (const [leaderEpoch, times] of [
    [10, 30, 20],
    [25, 50, 50],
  ].entries()) {
    const batch = buildBatch(
      times.map((timestamp) => ({ timestamp, value: big })),
      { compression: "gzip" },
    );
    fixture.log.appendAsLeader(batch, { leaderEpoch, origin: "client" });
  }
  const find = (timestamp, below = 6) => fixture.run(fixture.log.offsetForTimestamp(timestamp, below));
  expect(await find(11)).toEqual({ offset: 1, timestamp: 30, leaderEpoch: 0 });
  expect(await find(31)).toEqual({ offset: 4, timestamp: 50, leaderEpoch: 1 });
  expect([await find(51), await find(31, 4)]).toEqual([undefined, undefined]);
  expect(await fixture.run(fixture.log.offsetOfMaxTimestamp(6))).toMatchObject({ offset: 4, timestamp: 50 });
  fixture.log.setHighWatermark(6);
  fixture.log.advanceStartOffset(2);
  expect(await find(21)).toMatchObject({ offset: 3 });
});

test("timestamps one nanosecond apart are told apart by the index and the snapshot, after a restart too", async () => {
  const fixture = await new LogFixture({ segmentBytes: 300, indexIntervalBytes: 1 }).start();
  const nanos = 1_700_000_000_123_456_789n;
  for (let index = 0; index < 10; index++) {
    const producer = { producerId: 7, producerEpoch: 0, baseSequence: index };
    const batch = buildBatch([{ timestamp: nanos + BigInt(index), value: "v" }], producer);
    fixture.log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" });
  }
  await fixture.restart("close");
  for (let offset = 0; offset < 10; offset++) {
    const timestamp = nanos + BigInt(offset);
    expect(await fixture.run(fixture.log.offsetForTimestamp(timestamp, 10))).toEqual({
      offset,
      timestamp,
      leaderEpoch: 0,
    });
  }
  expect(await fixture.run(fixture.log.offsetOfMaxTimestamp(10))).toMatchObject({ offset: 9 });
  expect(fixture.log.activeProducers()).toMatchObject([{ lastTimestamp: nanos + 9n }]);
});

test("flushes that are asked for together share one sync, and what they cover outlasts a power cut", async () => {
  const fixture = await new LogFixture({ flushMessages: 1 }).start();
  const synced = [];
  fixture.disk.beforeChange = (operation, path) =>
    operation === "sync" && path.endsWith(".log") && synced.push(path);
  fill(fixture, 50);
  expect(fixture.log.needsFlush).toBe(true);
  await fixture.run(Promise.all([fixture.log.flush(), fixture.log.flush()]));
  expect([fixture.log.flushedOffset, fixture.log.needsFlush, synced.length]).toEqual([50, false, 1]);
  await fixture.restart("crash");
  expect([...readRecords(await fixture.run(readBatches(fixture.log)))]).toHaveLength(50);
});

test("flush.ms bounds how long a record stays unsynced, also when it is set later", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 1);
  await fixture.host.clock.advance(30_000);
  fixture.config = { ...fixture.config, flushMs: 100 };
  const { log } = fixture;
  await fixture.host.clock.advance(90);
  expect(log.flushedOffset).toBe(0);
  await fixture.host.clock.advance(20);
  expect(log.flushedOffset).toBe(1);
});

test("the files of old segments close when they are idle, but not under a reader, and open again", async () => {
  const fixture = await new LogFixture({ segmentBytes: 1000 }, { "log.max.open.files": 4096 }).start();
  const openFiles = () => fixture.host.metrics.samples("millrace_log_open_files")[0].value;
  fill(fixture, 200);
  const held = await fixture.run(fixture.log.read({ ...ALL, offset: 0, maxBytes: 100 }));
  expect(openFiles()).toBeGreaterThanOrEqual(20);
  await fixture.host.clock.advance(25_000);
  expect(openFiles()).toBe(2);

  const bytes = Buffer.alloc(held.length);
  await fixture.run(held.readInto(bytes));
  expect(held.verify(bytes)).toBe(true);
  held.release();
  expect(await fixture.records()).toHaveLength(200);
  await fixture.host.clock.advance(25_000);
  expect(openFiles()).toBe(1);
});

test("the active segment's indexes close when they are idle, and go on where they ended", async () => {
  const fixture = await new LogFixture({ indexIntervalBytes: 1 }).start();
  const openFiles = () => fixture.host.metrics.samples("millrace_log_open_files")[0].value;
  for (let round = 0; round < 2; round++) {
    fill(fixture, 300);
    expect(openFiles()).toBeGreaterThan(1);
    await fixture.host.clock.advance(25_000);
    expect(openFiles()).toBe(1);
  }
  for (const offset of [10, 290, 590]) {
    const slice = await fixture.run(fixture.log.read({ ...ALL, offset, maxBytes: 100 }));
    expect(slice).toMatchObject({ position: 100 * offset, nextOffset: offset + 1 });
  }
});

test("a read that ends before a gap from compaction is not taken for damage", async () => {
  const fixture = await new LogFixture({ indexIntervalBytes: 1 }).start();
  const batches = [0, 5, 10, 15].map((baseOffset) => {
    const batch = buildBatch([{ key: "k", value: "v" }], { timestamp: 1 });
    Batch.setBaseOffset(batch, 0, baseOffset);
    Batch.setPartitionLeaderEpoch(batch, 0, 0);
    return batch;
  });
  for (const batch of batches) expect(fixture.log.appendAsFollower(batch).errorCode).toBe(0);
  // Batches that were just appended are found without the index.
  await fixture.host.clock.advance(60_000);
  for (const offset of [0, 5, 10, 15]) {
    const slice = await fixture.run(fixture.log.read({ ...ALL, offset, maxBytes: batches[0].length }));
    const bytes = Buffer.alloc(slice.length);
    await fixture.run(slice.readInto(bytes));
    expect([Batch.baseOffset(bytes, 0), slice.verify(bytes)]).toEqual([offset, true]);
    slice.release();
  }
  expect(fixture.log.damage).toBeUndefined();
});
