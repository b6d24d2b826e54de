import { Batch, batchPositions, buildBatch, buildEndTxnMarker, compress } from "@millrace/records";
import { legacyMessage } from "@millrace/records/testing";
import { describe, expect, test } from "vitest";
import { readWhole, writeWhole } from "../disk/whole-files.ts";
import { offsetPath } from "../segment/names.ts";
import { LogFixture, ORDERS, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";
import { convertOldMessages } from "./convert.ts";
import { findOldMessages } from "./find.ts";

const DIR = "/a/orders-0";
const ADVICE = "run millrace convert-log";
const fieldsAt = (offset) => ({ key: Buffer.from(`k${offset}`), value: Buffer.from(`value ${offset}`) });
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const old = (magic, from, to) =>
  range(from, to).map((offset) => legacyMessage(magic, { offset, ...fieldsAt(offset) }));
const current = (from, to, partitionLeaderEpoch = 2) =>
  range(from, to).map((baseOffset) =>
    buildBatch([fieldsAt(baseOffset)], { baseOffset, partitionLeaderEpoch }),
  );
const wrapped = (from, to) =>
  legacyMessage(0, {
    offset: to - 1,
    compression: "gzip",
    value: compress("gzip", Buffer.concat(old(0, from, to))),
  });

/** A stopped broker whose log has these entries, by the base offsets of its segments. */
async function stoppedWith(segments, seed = 1) {
  const fixture = new LogFixture({}, {}, seed);
  const files = fixture.disk.mount();
  files.makeFolder(DIR);
  writeWhole(files, `${DIR}/partition.metadata`, Buffer.from(`version: 0\ntopic_id: ${ORDERS.topicId}`));
  for (const [baseOffset, entries] of Object.entries(segments))
    writeWhole(files, offsetPath(DIR, Number(baseOffset), ".log"), Buffer.concat(entries));
  // A restored copy is synced.
  fixture.disk.backUp()();
  return fixture;
}

const logFiles = (fixture) =>
  [...fixture.files(".log"), ...fixture.files(".cut")].map((path) => [
    path,
    readWhole(fixture.disk.mount(), path),
  ]);
const convert = (fixture, limits?) => fixture.run(convertOldMessages(fixture.disk.mount(), DIR, limits));
const find = (fixture, isThorough = false) => findOldMessages(fixture.disk.mount(), DIR, { isThorough });

async function expectRecords(fixture, from, to) {
  await fixture.start();
  const records = await fixture.records();
  expect(records.map(({ offset, value }) => [offset, String(value)])).toEqual(
    range(from, to).map((offset) => [offset, `value ${offset}`]),
  );
  expect(fixture.log.damage).toBeUndefined();
}

/** A running log of 30 batches, in which some have become old messages of the same size behind its back. */
async function runningWithOld(first, count, config = {}) {
  const fixture = await new LogFixture({ indexIntervalBytes: 150, segmentBytes: 2000, ...config }).start();
  for (const _ of range(0, 30)) put(fixture, "k", ".".repeat(31));
  fixture.log.setHighWatermark(30);
  await fixture.stop("close");
  const file = fixture.disk.mount().open(offsetPath(DIR, 0, ".log"), "write");
  for (const offset of range(first, first + count))
    file.write(legacyMessage(1, { offset, key: Buffer.from("k"), value: Buffer.alloc(65) }), offset * 100);
  return fixture;
}

describe("a log with old messages", () => {
  test.each([
    ["at its start", { 0: [...old(0, 0, 3), ...current(3, 5)] }],
    ["in a later segment", { 0: current(0, 3), 3: [wrapped(3, 6)] }],
    ["as its last 26 bytes", { 0: [...current(0, 3), legacyMessage(0, { offset: 3, value: null })] }],
  ])("%s stops the start, and nothing is cut", async (_, segments) => {
    const fixture = await stoppedWith(segments);
    const before = logFiles(fixture);
    await expect(fixture.start()).rejects.toThrow(new RegExp(`^log.dirs: ${DIR}: .*${ADVICE}`));
    expect(logFiles(fixture)).toEqual(before);
  });

  test("at the start of a segment whose end is trusted stops the start too", async () => {
    await expect((await runningWithOld(0, 2)).start()).rejects.toThrow(ADVICE);
  });

  test("that a start does not see fails reads, compaction and repair, and is never counted as damaged", async () => {
    const fixture = await runningWithOld(5, 2, { cleanupPolicy: ["compact"], minCleanableDirtyRatio: 0 });
    const before = logFiles(fixture);
    expect([find(fixture), find(fixture, true)?.segments.length]).toEqual([undefined, 1]);
    await fixture.start();
    const { log } = fixture;
    const read = async () => log.read({ offset: 5, below: 30, maxBytes: 100, atLeastOne: true });
    await expect(fixture.run(read())).rejects.toMatchObject({ fault: "old-format" });
    await expect(fixture.run(log.scanForDamage({ leaderEpoch: 0 }))).rejects.toThrow(ADVICE);
    // Several rounds of compaction, and the scrub.
    await fixture.host.clock.advance(70_000);
    expect(log.damage).toBeUndefined();
    expect(logFiles(fixture)).toEqual(before);
    const errors = fixture.host.logs.filter(({ level }) => level === "error");
    expect(errors.map((line) => JSON.stringify(line))).toEqual([expect.stringContaining(ADVICE)]);
  });

  test("is not what a batch with a flipped bit in its magic is taken for", async () => {
    const [first, flipped] = current(0, 2);
    Batch.setMagic(flipped, 0, 0);
    const fixture = await stoppedWith({ 0: [first, flipped] });
    expect(find(fixture, true)).toBeUndefined();
    await expectRecords(fixture, 0, 1);
  });
});

describe("conversion", () => {
  const MIXED = {
    0: [...old(0, 0, 4), wrapped(4, 9)],
    9: [...old(1, 9, 12), ...current(12, 14)],
    14: current(14, 16),
  };

  test("rewrites only the segments that need it, and keeps their times", async () => {
    const fixture = await stoppedWith(MIXED);
    fixture.disk.mount().setModified(offsetPath(DIR, 0, ".log"), 1234);
    expect(find(fixture)).toMatchObject({
      segments: [0, 9].map((at) => offsetPath(DIR, at, ".log")),
      isAtEnd: false,
    });
    expect(await convert(fixture)).toEqual({ segments: 2, records: 12 });
    expect(fixture.disk.mount().stat(offsetPath(DIR, 0, ".log")).modifiedMs).toBe(1234);
    expect([find(fixture, true), await convert(fixture)]).toEqual([undefined, { segments: 0, records: 0 }]);
    await expectRecords(fixture, 0, 16);
    expect([fixture.log.epochOfOffset(11), fixture.log.epochOfOffset(12)]).toEqual([0, 2]);
  });

  test("gives replicas the same batches, however their segments were cut", async () => {
    const entries = [...current(0, 2, 1), ...old(1, 2, 6), wrapped(6, 9), ...current(9, 11, 4)];
    const batchesOf = async (segments, limits?) => {
      const fixture = await stoppedWith(segments);
      await convert(fixture, limits);
      await expectRecords(fixture, 0, 11);
      return fixture.run(readBatches(fixture.log));
    };
    const whole = await batchesOf({ 0: entries });
    expect([...batchPositions(whole)].map((at) => Batch.partitionLeaderEpoch(whole, at))).toEqual([
      1, 1, 1, 1, 1, 1, 1, 4, 4,
    ]);
    expect(
      await batchesOf({ 0: entries.slice(0, 4), 4: entries.slice(4) }, { maxSegmentBytes: 200 }),
    ).toEqual(whole);
  });

  test("keeps the aborted transactions of a segment that it splits", async () => {
    const producer = { producerId: 7, producerEpoch: 0, partitionLeaderEpoch: 2 };
    const marker = buildEndTxnMarker({ ...producer, coordinatorEpoch: 0, committed: false, timestamp: 1 });
    Batch.setBaseOffset(marker, 0, 5);
    Batch.setPartitionLeaderEpoch(marker, 0, 2);
    const data = buildBatch([fieldsAt(4)], {
      ...producer,
      baseOffset: 4,
      baseSequence: 0,
      transactional: true,
    });
    const fixture = await stoppedWith({ 0: [...old(1, 0, 4), data, marker] });
    const entry = Buffer.alloc(34);
    for (const [index, value] of [7n, 4n, 5n, 6n].entries()) entry.writeBigInt64BE(value, 2 + 8 * index);
    writeWhole(fixture.disk.mount(), offsetPath(DIR, 0, ".txnindex"), entry);
    await convert(fixture, { maxSegmentBytes: 320 });
    expect(fixture.files(".txnindex")).toEqual([offsetPath(DIR, 4, ".txnindex")]);
    expect(readWhole(fixture.disk.mount(), offsetPath(DIR, 4, ".txnindex"))).toEqual(entry);
  });

  test("leaves half a message at the end for recovery to set aside, and drops preallocated zeros", async () => {
    const half = old(1, 3, 4)[0].subarray(0, 30);
    for (const [rest, kept] of [
      [half, [half]],
      [Buffer.alloc(500), []],
    ]) {
      const fixture = await stoppedWith({ 0: [...old(1, 0, 3), rest] });
      expect(find(fixture).isAtEnd).toBe(true);
      await convert(fixture);
      await expectRecords(fixture, 0, 3);
      expect(
        logFiles(fixture)
          .slice(1)
          .map(([, bytes]) => bytes),
      ).toEqual(kept);
    }
  });

  test.each([12, 16, 30])(
    "refuses a segment that is damaged in byte %i of a message, and changes none of it",
    async (at) => {
      const entries = old(1, 0, 3);
      entries[1][at] ^= 0x40;
      const fixture = await stoppedWith({ 0: entries });
      const before = logFiles(fixture);
      await expect(convert(fixture)).rejects.toThrow(`damaged at position ${entries[0].length}`);
      expect([logFiles(fixture), fixture.files(".cleaned")]).toEqual([before, []]);
    },
  );

  test.each(["kill", "crash"])("can be run again after a %s at any step", async (how) => {
    const segments = { 0: old(0, 0, 4), 4: [wrapped(4, 6), ...current(6, 7)] };
    let step = 1;
    for (let isDone = false; !isDone; step++) {
      const fixture = await stoppedWith(segments, step);
      let stepsLeft = step;
      const ended = new Promise((resolve) => {
        fixture.disk.beforeChange = () => {
          if (--stepsLeft !== 0) return;
          if (how === "kill") fixture.disk.kill();
          else fixture.disk.crash(fixture.host.random);
          resolve(false);
        };
      });
      const converting = convertOldMessages(fixture.disk.mount(), DIR, { maxSegmentBytes: 200 });
      isDone = await fixture.run(Promise.race([ended, converting.then(() => true)]));
      fixture.disk.beforeChange = undefined;
      // As a takeover does, which converts only where it finds something.
      if (find(fixture) !== undefined) await convert(fixture, { maxSegmentBytes: 200 });
      await expectRecords(fixture, 0, 7);
      fixture.halt("kill");
    }
    expect(step).toBeGreaterThan(40);
  });
});
