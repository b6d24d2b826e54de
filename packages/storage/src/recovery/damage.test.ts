import { ErrorCode } from "@millrace/protocol";
import { describe, expect, test } from "vitest";
import { endTransaction, fill, LogFixture, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const file = (offset, suffix) => `/a/orders-0/${String(offset).padStart(20, "0")}${suffix}`;

/** Segments at 0, 20 and 40, closed cleanly. */
async function stopped(count = 50) {
  const fixture = new LogFixture(
    { segmentBytes: 2000, indexIntervalBytes: 250 },
    { "log.index.interval.bytes": 250 },
  );
  await fixture.start();
  for (let index = 0; index < count; index++) {
    fill(fixture, 1);
    fixture.host.clock.jump(1);
  }
  const batches = await fixture.run(readBatches(fixture.log));
  await fixture.stop("close");
  return { fixture, batches };
}

test("a torn tail is cut and kept aside, and the log goes on", async () => {
  const { fixture } = await stopped();
  await fixture.start();
  put(fixture, null, "torn");
  await fixture.stop("kill");
  fixture.disk.truncateFile(file(40, ".log"), 1030);
  await fixture.start();
  expect(fixture.log).toMatchObject({ endOffset: 50, damage: undefined });
  expect(fixture.files(".cut").map((path) => fixture.disk.contents(path).length)).toEqual([30]);
  expect(put(fixture, null, "next").baseOffset).toBe(50);
});

describe.each([20, 40])("the segment at %i", (base) => {
  const corruptions = {
    missing: (fixture, path) => fixture.disk.mount().unlink(path),
    "cut short": (fixture, path) => fixture.disk.truncateFile(path, 5),
    garbage: (fixture, path) =>
      fixture.disk.mount().open(path, "replace").write(fixture.host.random.bytes(48), 0),
    preallocated: (fixture, path) => fixture.disk.truncateFile(path, 12_000),
  };
  test.each(
    [".index", ".timeindex"].flatMap((suffix) =>
      Object.keys(corruptions).map((corruption) => [suffix, corruption]),
    ),
  )("gets its %s back when that is %s", async (suffix, corruption) => {
    const { fixture } = await stopped();
    const original = fixture.disk.contents(file(base, suffix));
    corruptions[corruption](fixture, file(base, suffix));
    await fixture.start();
    expect([fixture.log.damage, fixture.disk.contents(file(base, suffix))]).toEqual([undefined, original]);
  });
});

test("no flipped bit in an index or a snapshot changes what is read", async () => {
  const { fixture, batches } = await stopped();
  const paths = [file(20, ".index"), file(20, ".timeindex"), file(50, ".snapshot")];
  for (let round = 0; round < 40; round++) {
    const path = paths[round % 3];
    const size = fixture.disk.contents(path).length;
    fixture.disk.flipBit(path, fixture.host.random.between(0, size * 8 - 1));
    await fixture.start();
    const offset = fixture.host.random.between(20, 39);
    expect(
      (await fixture.run(readBatches(fixture.log, offset, 300))).equals(batches.subarray(offset * 100)),
    ).toBe(true);
    const timestamp = Number(batches.readBigInt64BE(offset * 100 + 35));
    expect((await fixture.run(fixture.log.offsetForTimestamp(timestamp, 50))).offset).toBe(offset);
    await fixture.restart("close");
    await fixture.stop("close");
  }
});

test("any flipped bit in a batch is found, never passes verification, and is cut away by a repair", async () => {
  for (let seed = 0; seed < Number(process.env.STORAGE_SEEDS ?? 40); seed++) {
    const { fixture, batches } = await stopped();
    const hit = (seed * 7) % 50;
    // Most flips fall in the 17 bytes that no CRC covers.
    const bit = seed % 4 === 0 ? (seed * 53) % 800 : (seed * 11 + Math.floor(seed / 136)) % 136;
    fixture.disk.flipBit(file(hit - (hit % 20), ".log"), (hit % 20) * 800 + bit);
    await fixture.start({ "log.scrub.interval.ms": 100 });
    if (seed % 2 === 0) await fixture.host.clock.advance(190);
    else {
      const read = await fixture.run(readBatches(fixture.log, 0, 100 + seed).catch(() => Buffer.alloc(0)));
      expect(read.equals(batches.subarray(0, read.length))).toBe(true);
    }
    expect(fixture.log.damage?.offset, `seed ${seed}`).toBeLessThanOrEqual(hit);
    await fixture.run(fixture.log.repair({ keepAside: false }));
    expect(fixture.log.endOffset, `seed ${seed}`).toBeGreaterThanOrEqual(hit - 3);
    fixture.log.appendAsFollower(batches.subarray(fixture.log.endOffset * 100));
    await fixture.restart("close");
    expect([fixture.log.damage, (await fixture.run(readBatches(fixture.log))).equals(batches)]).toEqual([
      undefined,
      true,
    ]);
  }
});

test.each([
  ["lost its last batches", (disk) => disk.truncateFile(file(40, ".log"), 500), "short", 45],
  ["lost its last segment", (disk) => disk.mount().unlink(file(40, ".log")), "short", 40],
  ["ends inside a batch", (disk) => disk.truncateFile(file(40, ".log"), 550), "blocked", 45],
  ["lost the end of a closed segment", (disk) => disk.truncateFile(file(20, ".log"), 500), "blocked", 25],
  ["lost a closed segment", (disk) => disk.mount().unlink(file(20, ".log")), "blocked", 20],
])(
  "a log that %s after a clean stop stays damaged and uncut until it is repaired",
  async (_, corruption, kind, offset) => {
    const { fixture } = await stopped();
    corruption(fixture.disk);
    const logBytes = () =>
      [".log", ".cut"]
        .flatMap((end) => fixture.files(end))
        .reduce((sum, path) => sum + fixture.disk.contents(path).length, 0);
    const before = logBytes();
    await fixture.start();
    for (const how of ["close", "crash"]) {
      await fixture.host.clock.advance(6000);
      await fixture.restart(how);
      expect(fixture.store.list()).toMatchObject([{ state: "damaged" }]);
      expect([fixture.log.damage.kind, fixture.log.damage.offset, fixture.files(".cut")]).toEqual([
        kind,
        offset,
        [],
      ]);
    }
    if (kind === "blocked") expect(put(fixture, null, "v").errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await fixture.run(fixture.log.repair({ keepAside: true }));
    expect(logBytes()).toBe(before);
    await fixture.restart("crash");
    expect([fixture.log.damage, put(fixture, null, "v").baseOffset]).toEqual([undefined, offset]);
  },
);

test("a flipped length that lands on a later batch is not taken for a gap", async () => {
  const fixture = await new LogFixture({ indexIntervalBytes: 1000 }).start();
  for (let index = 0; index < 40; index++) put(fixture, null, "v".repeat(59));
  await fixture.stop("close");
  expect(fixture.disk.contents(file(0, ".log"))).toHaveLength(40 * 128);
  fixture.disk.flipBit(file(0, ".log"), (2 * 128 + 11) * 8 + 7);
  await fixture.start();
  await expect(readBatches(fixture.log, 3)).rejects.toThrow("is damaged");
  expect(fixture.log.damage).toMatchObject({ kind: "corrupt", offset: 2 });
});

test("lost or damaged checkpoints and epochs are rebuilt from the batches", async () => {
  const fixture = await new LogFixture({ segmentBytes: 300 }).start();
  for (let index = 0; index < 12; index++) put(fixture, null, "v", { partitionLeaderEpoch: index >> 2 });
  await fixture.stop("close");
  fixture.disk.truncateFile("/a/orders-0/leader-epoch-checkpoint", 9);
  fixture.disk.truncateFile("/a/recovery-point-offset-checkpoint", 7);
  await fixture.start();
  expect([fixture.log.damage, fixture.log.endOffsetForEpoch(1)]).toEqual([
    undefined,
    { epoch: 1, endOffset: 8 },
  ]);
});

test("a transaction index that is cut short is rebuilt, and the scrub notices one that is gone", async () => {
  const fixture = await new LogFixture({ segmentBytes: 1000 }).start();
  put(fixture, null, "v", { producerId: 1, producerEpoch: 0, baseSequence: 0, transactional: true });
  endTransaction(fixture, 1, { committed: false });
  fill(fixture, 20);
  await fixture.stop("close");
  fixture.disk.truncateFile(file(0, ".txnindex"), 20);
  await fixture.start();
  expect(fixture.log.abortedTransactions(0, 22)).toEqual([{ producerId: 1, firstOffset: 0 }]);

  await fixture.stop("close");
  fixture.disk.mount().unlink(file(0, ".txnindex"));
  await fixture.start();
  const found = [];
  fixture.store.listen({ onDamaged: (_, damage) => found.push(damage) });
  await fixture.host.clock.advance(61_000);
  expect(found).toMatchObject([{ kind: "corrupt", offset: 1 }]);
});

test("a restart reads only the tail of what was synced", async () => {
  const { fixture } = await stopped();
  await fixture.start();
  fill(fixture, 25);
  await fixture.host.clock.advance(2000);
  await fixture.stop("kill");
  // Recovery would stumble on these, if it read them.
  for (const base of [0, 20, 40]) fixture.disk.flipBit(file(base, ".log"), 8 * 190);
  await fixture.start();
  expect(fixture.log).toMatchObject({ endOffset: 75, flushedOffset: 60, damage: undefined });
});
