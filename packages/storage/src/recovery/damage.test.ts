import { ErrorCode } from "@millrace/protocol";
import { describe, expect, test } from "vitest";
import { readBatches } from "../testing/read-batches.ts";
import { endTransaction, fill, put, Rig } from "../testing/rig.ts";

const file = (offset, suffix) => `/a/orders-0/${String(offset).padStart(20, "0")}${suffix}`;

/** Segments at 0, 20 and 40, closed cleanly. */
async function stopped(count = 50) {
  const rig = new Rig({ segmentBytes: 2000, indexIntervalBytes: 250 }, { "log.index.interval.bytes": 250 });
  await rig.start();
  for (let index = 0; index < count; index++) {
    fill(rig, 1);
    rig.host.clock.jump(1);
  }
  const batches = await rig.run(readBatches(rig.log));
  await rig.stop("close");
  return { rig, batches };
}

test("a torn tail is cut and kept aside, and the log goes on", async () => {
  const { rig } = await stopped();
  await rig.start();
  put(rig, null, "torn");
  await rig.stop("kill");
  rig.disk.truncateFile(file(40, ".log"), 1030);
  await rig.start();
  expect(rig.log).toMatchObject({ endOffset: 50, damage: undefined });
  expect(rig.files(".cut").map((path) => rig.disk.contents(path).length)).toEqual([30]);
  expect(put(rig, null, "next").baseOffset).toBe(50);
});

describe.each([20, 40])("the segment at %i", (base) => {
  const harms = {
    missing: (rig, path) => rig.disk.mount().unlink(path),
    "cut short": (rig, path) => rig.disk.truncateFile(path, 5),
    garbage: (rig, path) => rig.disk.mount().open(path, "replace").write(rig.host.random.bytes(48), 0),
    preallocated: (rig, path) => rig.disk.truncateFile(path, 12_000),
  };
  test.each([".index", ".timeindex"].flatMap((suffix) => Object.keys(harms).map((harm) => [suffix, harm])))(
    "gets its %s back when that is %s",
    async (suffix, harm) => {
      const { rig } = await stopped();
      const original = rig.disk.contents(file(base, suffix));
      harms[harm](rig, file(base, suffix));
      await rig.start();
      expect([rig.log.damage, rig.disk.contents(file(base, suffix))]).toEqual([undefined, original]);
    },
  );
});

test("no flipped bit in an index or a snapshot changes what is read", async () => {
  const { rig, batches } = await stopped();
  const paths = [file(20, ".index"), file(20, ".timeindex"), file(50, ".snapshot")];
  for (let round = 0; round < 40; round++) {
    const path = paths[round % 3];
    const size = rig.disk.contents(path).length;
    rig.disk.flipBit(path, rig.host.random.between(0, size * 8 - 1));
    await rig.start();
    const offset = rig.host.random.between(20, 39);
    expect((await rig.run(readBatches(rig.log, offset, 300))).equals(batches.subarray(offset * 100))).toBe(
      true,
    );
    const timestamp = Number(batches.readBigInt64BE(offset * 100 + 35));
    expect((await rig.run(rig.log.offsetForTimestamp(timestamp, 50))).offset).toBe(offset);
    await rig.restart("close");
    await rig.stop("close");
  }
});

test("any flipped bit in a batch is found, never passes verification, and is cut away by a repair", async () => {
  for (let seed = 0; seed < Number(process.env.STORAGE_SEEDS ?? 40); seed++) {
    const { rig, batches } = await stopped();
    const hit = (seed * 7) % 50;
    // Most flips fall in the 17 bytes that no CRC covers.
    const bit = seed % 4 === 0 ? (seed * 53) % 800 : (seed * 11 + Math.floor(seed / 136)) % 136;
    rig.disk.flipBit(file(hit - (hit % 20), ".log"), (hit % 20) * 800 + bit);
    await rig.start({ "log.scrub.interval.ms": 100 });
    if (seed % 2 === 0) await rig.host.clock.advance(190);
    else {
      const read = await rig.run(readBatches(rig.log, 0, 100 + seed).catch(() => Buffer.alloc(0)));
      expect(read.equals(batches.subarray(0, read.length))).toBe(true);
    }
    expect(rig.log.damage?.offset, `seed ${seed}`).toBeLessThanOrEqual(hit);
    await rig.run(rig.log.repair({ keepAside: false }));
    expect(rig.log.endOffset, `seed ${seed}`).toBeGreaterThanOrEqual(hit - 3);
    rig.log.appendAsFollower(batches.subarray(rig.log.endOffset * 100));
    await rig.restart("close");
    expect([rig.log.damage, (await rig.run(readBatches(rig.log))).equals(batches)]).toEqual([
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
  async (_, harm, kind, offset) => {
    const { rig } = await stopped();
    harm(rig.disk);
    const logBytes = () =>
      [".log", ".cut"]
        .flatMap((end) => rig.files(end))
        .reduce((sum, path) => sum + rig.disk.contents(path).length, 0);
    const before = logBytes();
    await rig.start();
    for (const how of ["close", "crash"]) {
      await rig.host.clock.advance(6000);
      await rig.restart(how);
      expect(rig.store.list()).toMatchObject([{ state: "damaged" }]);
      expect([rig.log.damage.kind, rig.log.damage.offset, rig.files(".cut")]).toEqual([kind, offset, []]);
    }
    if (kind === "blocked") expect(put(rig, null, "v").errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await rig.run(rig.log.repair({ keepAside: true }));
    expect(logBytes()).toBe(before);
    await rig.restart("crash");
    expect([rig.log.damage, put(rig, null, "v").baseOffset]).toEqual([undefined, offset]);
  },
);

test("a flipped length that lands on a later batch is not taken for a gap", async () => {
  const rig = await new Rig({ indexIntervalBytes: 1000 }).start();
  for (let index = 0; index < 40; index++) put(rig, null, "v".repeat(59));
  await rig.stop("close");
  expect(rig.disk.contents(file(0, ".log"))).toHaveLength(40 * 128);
  rig.disk.flipBit(file(0, ".log"), (2 * 128 + 11) * 8 + 7);
  await rig.start();
  await expect(readBatches(rig.log, 3)).rejects.toThrow("is damaged");
  expect(rig.log.damage).toMatchObject({ kind: "corrupt", offset: 2 });
});

test("lost or damaged checkpoints and epochs are rebuilt from the batches", async () => {
  const rig = await new Rig({ segmentBytes: 300 }).start();
  for (let index = 0; index < 12; index++) put(rig, null, "v", { partitionLeaderEpoch: index >> 2 });
  await rig.stop("close");
  rig.disk.truncateFile("/a/orders-0/leader-epoch-checkpoint", 9);
  rig.disk.truncateFile("/a/recovery-point-offset-checkpoint", 7);
  await rig.start();
  expect([rig.log.damage, rig.log.endOffsetForEpoch(1)]).toEqual([undefined, { epoch: 1, endOffset: 8 }]);
});

test("a transaction index that is cut short is rebuilt, and the scrub notices one that is gone", async () => {
  const rig = await new Rig({ segmentBytes: 1000 }).start();
  put(rig, null, "v", { producerId: 1, producerEpoch: 0, baseSequence: 0, transactional: true });
  endTransaction(rig, 1, { committed: false });
  fill(rig, 20);
  await rig.stop("close");
  rig.disk.truncateFile(file(0, ".txnindex"), 20);
  await rig.start();
  expect(rig.log.abortedTransactions(0, 22)).toEqual([{ producerId: 1, firstOffset: 0 }]);

  await rig.stop("close");
  rig.disk.mount().unlink(file(0, ".txnindex"));
  await rig.start();
  const found = [];
  rig.store.listen({ onDamaged: (_, damage) => found.push(damage) });
  await rig.host.clock.advance(61_000);
  expect(found).toMatchObject([{ kind: "corrupt", offset: 1 }]);
});

test("a restart reads only the tail of what was synced", async () => {
  const { rig } = await stopped();
  await rig.start();
  fill(rig, 25);
  await rig.host.clock.advance(2000);
  await rig.stop("kill");
  // Recovery would stumble on these, if it read them.
  for (const base of [0, 20, 40]) rig.disk.flipBit(file(base, ".log"), 8 * 190);
  await rig.start();
  expect(rig.log).toMatchObject({ endOffset: 75, flushedOffset: 60, damage: undefined });
});
