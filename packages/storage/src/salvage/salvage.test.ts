import { Batch, batchPositions, buildBatch } from "@millrace/records";
import { describe, expect, test } from "vitest";
import { readBatches } from "../testing/read-batches.ts";
import { endTransaction, fill, put, Rig } from "../testing/rig.ts";

const file = (offset) => `/a/orders-0/${String(offset).padStart(20, "0")}.log`;
const OPTIONS = { leaderEpoch: 9, keepsEndOffset: true };
const SEEDS = Number(process.env.STORAGE_SEEDS ?? 40);
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** Batches of 100 bytes, in segments at 0, 20 and 40, with a new epoch at every twelfth. */
async function filled(config = {}, seed = 1) {
  const rig = await new Rig({ segmentBytes: 2000, indexIntervalBytes: 250, ...config }, {}, seed).start();
  for (const offset of range(0, 50))
    put(rig, null, String(offset).padStart(32, "."), { partitionLeaderEpoch: Math.floor(offset / 12) });
  rig.log.setHighWatermark(50);
  await rig.restart("close");
  return rig;
}

async function salvage(rig) {
  return rig.run(rig.log.salvage(await rig.run(rig.log.survey(OPTIONS))));
}

const offsetsOf = async (rig) => (await rig.records()).map(({ offset }) => offset);

function overwrite(rig, path, position, bytes) {
  const handle = rig.disk.mount().open(path, "write");
  handle.write(bytes, position);
  handle.close();
  rig.disk.file(path).sync();
}

/** What a follower that fetches all of the log comes to hold. */
async function copyOf(rig) {
  const follower = await new Rig().start();
  expect(follower.log.appendAsFollower(await rig.run(readBatches(rig.log))).errorMessage).toBeNull();
  follower.log.setHighWatermark(follower.log.endOffset);
  return follower;
}

test("a flipped bit costs at most its batch, and nothing where no CRC covers it", async () => {
  for (let seed = 0; seed < SEEDS; seed++) {
    const rig = await filled();
    const before = await rig.records();
    const hit = seed % 5 === 0 ? [0, 19, 20, 49][(seed / 5) % 4] : (seed * 7) % 50;
    const bit = seed % 3 === 0 ? (seed * 53) % 800 : (seed * 11 + Math.floor(seed / 136)) % 136;
    const isRunning = seed % 2 === 0;
    if (!isRunning) await rig.stop("close");
    rig.disk.flipBit(file(hit - (hit % 20)), (hit % 20) * 800 + bit);
    if (!isRunning) await rig.start();
    const report = await salvage(rig);
    const isLost = bit >= 136;
    expect(report.lost, `seed ${seed}`).toEqual(isLost ? [{ firstOffset: hit, lastOffset: hit }] : []);
    await rig.restart("crash");
    const strip = ({ offset, value }) => [offset, value.toString()];
    const kept = before.filter(({ offset }) => !isLost || offset !== hit).map(strip);
    expect([rig.log.damage, rig.log.endOffset], `seed ${seed}`).toEqual([undefined, 50]);
    expect((await (await copyOf(rig)).records()).map(strip), `seed ${seed}`).toEqual(kept);
    expect(rig.files(".cut").map((path) => rig.disk.contents(path).length)).toEqual(isLost ? [100] : []);
  }
});

test.each([
  ["zeroes over several batches", (rig) => overwrite(rig, file(20), 250, Buffer.alloc(400)), 22, 27],
  ["a closed segment that is cut short", (rig) => rig.disk.truncateFile(file(20), 550), 25, 40],
  ["a missing segment", (rig) => rig.disk.mount().unlink(file(20)), 20, 40],
  ["a last segment that is cut short", (rig) => rig.disk.truncateFile(file(40), 550), 45, 50],
])("after %s, the other records keep their offsets, and none is used again", async (_, harm, from, to) => {
  const rig = await filled();
  await rig.stop("close");
  harm(rig);
  await rig.start();
  expect((await salvage(rig)).lost).toEqual([{ firstOffset: from, lastOffset: to - 1 }]);
  expect(put(rig, null, "next", { partitionLeaderEpoch: 9 }).baseOffset).toBe(50);
  await rig.restart("close");
  expect([rig.log.damage, await offsetsOf(rig)]).toEqual([undefined, [...range(0, from), ...range(to, 51)]]);
});

test("a follower whose log ends inside the lost offsets goes on, with the same epochs", async () => {
  const rig = await filled();
  const follower = await copyOf(rig);
  await follower.run(follower.log.truncateTo(23));
  overwrite(rig, file(20), 150, Buffer.alloc(500));
  await salvage(rig);
  expect(follower.log.appendAsFollower(await rig.run(readBatches(rig.log, 23))).errorMessage).toBeNull();
  for (const { log } of [rig, follower])
    expect(log.endOffsetForEpoch(1)).toEqual({ epoch: 1, endOffset: 24 });
});

test("a survey changes no file, finds a compacted log sound, and a salvage keeps what came after it", async () => {
  const rig = await new Rig({ segmentBytes: 500, cleanupPolicy: ["compact"] }).start();
  const write = async () => {
    for (const index of range(0, 30)) put(rig, `key ${index % 3 === 0 ? rig.log.endOffset : 0}`, "value");
    rig.log.setHighWatermark(rig.log.endOffset);
    await rig.host.clock.advance(40_000);
  };
  await write();
  expect((await rig.run(rig.log.survey(OPTIONS))).isDamaged).toBe(false);

  rig.disk.flipBit(file(0), 8 * 70);
  const damaged = rig.disk.contents(file(0));
  const survey = await rig.run(rig.log.survey(OPTIONS));
  await write();
  const { sizeBytes } = rig.log;
  expect(rig.disk.contents(file(0))).toEqual(damaged);
  await rig.run(rig.log.salvage(survey));
  await rig.host.clock.advance(40_000);
  expect(rig.log.sizeBytes).toBeLessThan(sizeBytes * 0.75);
  expect(await offsetsOf(rig)).toEqual(expect.arrayContaining(range(2, 20).map((index) => index * 3)));
});

test("a batch that a user stored as a value is not taken for one of the log's", async () => {
  const rig = await new Rig().start();
  put(rig, null, "first");
  const inner = buildBatch([{ value: "inner" }], { baseOffset: 1 });
  rig.log.appendAsLeader(buildBatch([{ value: inner }]), { leaderEpoch: 0, origin: "client" });
  put(rig, null, "last");
  rig.disk.flipBit(file(0), 8 * (Batch.size(rig.disk.contents(file(0)), 0) + 30));
  await salvage(rig);
  expect((await rig.records()).map(({ value }) => value.toString())).toEqual(["first", "last"]);
});

test("a crash at any step leaves a log that another salvage finishes", async () => {
  for (let step = 1, isDone = false; !isDone; step++) {
    const rig = await filled({}, step);
    for (const base of [0, 20]) rig.disk.flipBit(file(base), 8 * 380);
    const survey = await rig.run(rig.log.survey(OPTIONS));
    let changes = 0;
    const crashed = new Promise((resolve) => {
      rig.disk.beforeChange = () => ++changes === step && resolve(rig.halt("crash"));
    });
    await rig.run(Promise.race([crashed, rig.log.salvage(survey).catch(() => {})]));
    rig.disk.beforeChange = undefined;
    isDone = changes < step;
    if (!isDone) await rig.start();
    await salvage(rig);
    expect(await offsetsOf(rig), `step ${step}`).toEqual(range(0, 50).filter((at) => at !== 3 && at !== 23));
    expect(rig.files(".cut").length).toBeGreaterThanOrEqual(2);
  }
});

test("with no room for the new segment, the log stays as it was", async () => {
  const rig = await filled();
  rig.disk.flipBit(file(20), 8 * 380);
  const survey = await rig.run(rig.log.survey(OPTIONS));
  rig.disk.setCapacity(rig.disk.usedBytes + 500);
  await expect(rig.run(rig.log.salvage(survey))).rejects.toMatchObject({ fault: "full" });
  expect([rig.log.damage.kind, rig.log.endOffset, rig.files(".log.tmp")]).toEqual(["corrupt", 50, []]);
});

describe.each([true, false])("a transaction whose marker is damaged, with committed=%s,", (committed) => {
  /** Its producer's next transaction has the other outcome. Gives the marker's position too. */
  async function twoTransactions() {
    const rig = await new Rig().start();
    for (const [baseSequence, outcome] of [committed, !committed].entries()) {
      put(rig, null, "v", { producerId: 1, producerEpoch: 0, baseSequence, transactional: true });
      endTransaction(rig, 1, { committed: outcome });
      fill(rig, 1);
    }
    await rig.restart("close");
    return [rig, [...batchPositions(rig.disk.contents(file(0)))][1]];
  }

  async function expectOutcomes(rig) {
    rig.log.setHighWatermark(6);
    for (const { log } of [rig, await copyOf(rig)]) {
      expect(await log.abortedTransactions(0, 6)).toEqual([
        { producerId: 1, firstOffset: committed ? 3 : 0 },
      ]);
      expect([await log.abortedTransactions(2, 3), log.lastStableOffset]).toEqual([[], 6]);
    }
  }

  test("keeps its outcome when the marker is wiped out under a running log", async () => {
    const [rig, position] = await twoTransactions();
    overwrite(rig, file(0), position, Buffer.alloc(120));
    expect(await salvage(rig)).toMatchObject({
      lost: [{ firstOffset: 1, lastOffset: 2 }],
      unsureTransactions: [],
    });
    await expectOutcomes(rig);
  });

  test("keeps its outcome when recovery finds a flipped bit in it", async () => {
    const [rig, position] = await twoTransactions();
    await rig.stop("close");
    rig.disk.flipBit(file(0), 8 * (position + 69));
    await rig.start();
    expect(await salvage(rig)).toMatchObject({ lost: [], restoredBatches: 1 });
    await expectOutcomes(rig);
  });

  test("is named when nothing shows its outcome", async () => {
    const [rig, position] = await twoTransactions();
    await rig.stop("close");
    overwrite(rig, file(0), position, Buffer.alloc(78));
    await rig.start();
    expect((await salvage(rig)).unsureTransactions).toEqual([{ producerId: 1, firstOffset: 0 }]);
  });
});
