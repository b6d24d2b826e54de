import { Batch, batchPositions, buildBatch } from "@millrace/records";
import { describe, expect, test } from "vitest";
import { endTransaction, fill, LogFixture, put } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

const file = (offset) => `/a/orders-0/${String(offset).padStart(20, "0")}.log`;
const OPTIONS = { leaderEpoch: 9, keepsEndOffset: true };
const SEEDS = Number(process.env.STORAGE_SEEDS ?? 40);
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** Batches of 100 bytes, in segments at 0, 20 and 40, with a new epoch at every twelfth. */
async function filled(config = {}, seed = 1) {
  const fixture = await new LogFixture(
    { segmentBytes: 2000, indexIntervalBytes: 250, ...config },
    {},
    seed,
  ).start();
  for (const offset of range(0, 50))
    put(fixture, null, String(offset).padStart(32, "."), { partitionLeaderEpoch: Math.floor(offset / 12) });
  fixture.log.setHighWatermark(50);
  await fixture.restart("close");
  return fixture;
}

async function salvage(fixture) {
  return fixture.run(fixture.log.salvage(await fixture.run(fixture.log.scanForDamage(OPTIONS))));
}

const offsetsOf = async (fixture) => (await fixture.records()).map(({ offset }) => offset);

function overwrite(fixture, path, position, bytes) {
  const handle = fixture.disk.mount().open(path, "write");
  handle.write(bytes, position);
  handle.close();
  fixture.disk.file(path).sync();
}

/** What a follower that fetches all of the log comes to hold. */
async function copyOf(fixture) {
  const follower = await new LogFixture().start();
  expect(follower.log.appendAsFollower(await fixture.run(readBatches(fixture.log))).errorMessage).toBeNull();
  follower.log.setHighWatermark(follower.log.endOffset);
  return follower;
}

test("a flipped bit costs at most its batch, and nothing where no CRC covers it", async () => {
  for (let seed = 0; seed < SEEDS; seed++) {
    const fixture = await filled();
    const before = await fixture.records();
    const hit = seed % 5 === 0 ? [0, 19, 20, 49][(seed / 5) % 4] : (seed * 7) % 50;
    const bit = seed % 3 === 0 ? (seed * 53) % 800 : (seed * 11 + Math.floor(seed / 136)) % 136;
    const isRunning = seed % 2 === 0;
    if (!isRunning) await fixture.stop("close");
    fixture.disk.flipBit(file(hit - (hit % 20)), (hit % 20) * 800 + bit);
    if (!isRunning) await fixture.start();
    const report = await salvage(fixture);
    const isLost = bit >= 136;
    expect(report.lost, `seed ${seed}`).toEqual(isLost ? [{ firstOffset: hit, lastOffset: hit }] : []);
    await fixture.restart("crash");
    const strip = ({ offset, value }) => [offset, value.toString()];
    const kept = before.filter(({ offset }) => !isLost || offset !== hit).map(strip);
    expect([fixture.log.damage, fixture.log.endOffset], `seed ${seed}`).toEqual([undefined, 50]);
    expect((await (await copyOf(fixture)).records()).map(strip), `seed ${seed}`).toEqual(kept);
    expect(fixture.files(".cut").map((path) => fixture.disk.contents(path).length)).toEqual(
      isLost ? [100] : [],
    );
  }
});

test.each([
  ["zeroes over several batches", (fixture) => overwrite(fixture, file(20), 250, Buffer.alloc(400)), 22, 27],
  ["a closed segment that is cut short", (fixture) => fixture.disk.truncateFile(file(20), 550), 25, 40],
  ["a missing segment", (fixture) => fixture.disk.mount().unlink(file(20)), 20, 40],
  ["a last segment that is cut short", (fixture) => fixture.disk.truncateFile(file(40), 550), 45, 50],
])(
  "after %s, the other records keep their offsets, and none is used again",
  async (_, corruption, from, to) => {
    const fixture = await filled();
    await fixture.stop("close");
    corruption(fixture);
    await fixture.start();
    expect((await salvage(fixture)).lost).toEqual([{ firstOffset: from, lastOffset: to - 1 }]);
    expect(put(fixture, null, "next", { partitionLeaderEpoch: 9 }).baseOffset).toBe(50);
    await fixture.restart("close");
    expect([fixture.log.damage, await offsetsOf(fixture)]).toEqual([
      undefined,
      [...range(0, from), ...range(to, 51)],
    ]);
  },
);

test("a follower whose log ends inside the lost offsets goes on, with the same epochs", async () => {
  const fixture = await filled();
  const follower = await copyOf(fixture);
  await follower.run(follower.log.truncateTo(23));
  overwrite(fixture, file(20), 150, Buffer.alloc(500));
  await salvage(fixture);
  expect(
    follower.log.appendAsFollower(await fixture.run(readBatches(fixture.log, 23))).errorMessage,
  ).toBeNull();
  for (const { log } of [fixture, follower])
    expect(log.endOffsetForEpoch(1)).toEqual({ epoch: 1, endOffset: 24 });
});

test("a damage scan changes no file, finds a compacted log intact, and a salvage keeps what came after it", async () => {
  const fixture = await new LogFixture({ segmentBytes: 500, cleanupPolicy: ["compact"] }).start();
  const write = async () => {
    for (const index of range(0, 30))
      put(fixture, `key ${index % 3 === 0 ? fixture.log.endOffset : 0}`, "value");
    fixture.log.setHighWatermark(fixture.log.endOffset);
    await fixture.host.clock.advance(40_000);
  };
  await write();
  expect((await fixture.run(fixture.log.scanForDamage(OPTIONS))).isDamaged).toBe(false);

  fixture.disk.flipBit(file(0), 8 * 70);
  const damaged = fixture.disk.contents(file(0));
  const scan = await fixture.run(fixture.log.scanForDamage(OPTIONS));
  await write();
  const { sizeBytes } = fixture.log;
  expect(fixture.disk.contents(file(0))).toEqual(damaged);
  await fixture.run(fixture.log.salvage(scan));
  await fixture.host.clock.advance(40_000);
  expect(fixture.log.sizeBytes).toBeLessThan(sizeBytes * 0.75);
  expect(await offsetsOf(fixture)).toEqual(expect.arrayContaining(range(2, 20).map((index) => index * 3)));
});

test("a batch that a user stored as a value is not taken for one of the log's", async () => {
  const fixture = await new LogFixture().start();
  put(fixture, null, "first");
  const inner = buildBatch([{ value: "inner" }], { baseOffset: 1 });
  fixture.log.appendAsLeader(buildBatch([{ value: inner }]), { leaderEpoch: 0, origin: "client" });
  put(fixture, null, "last");
  fixture.disk.flipBit(file(0), 8 * (Batch.size(fixture.disk.contents(file(0)), 0) + 30));
  await salvage(fixture);
  expect((await fixture.records()).map(({ value }) => value.toString())).toEqual(["first", "last"]);
});

test("a crash at any step leaves a log that another salvage finishes", async () => {
  for (let step = 1, isDone = false; !isDone; step++) {
    const fixture = await filled({}, step);
    for (const base of [0, 20]) fixture.disk.flipBit(file(base), 8 * 380);
    const scan = await fixture.run(fixture.log.scanForDamage(OPTIONS));
    let changes = 0;
    const crashed = new Promise((resolve) => {
      fixture.disk.beforeChange = () => ++changes === step && resolve(fixture.halt("crash"));
    });
    await fixture.run(Promise.race([crashed, fixture.log.salvage(scan).catch(() => {})]));
    fixture.disk.beforeChange = undefined;
    isDone = changes < step;
    if (!isDone) await fixture.start();
    await salvage(fixture);
    expect(await offsetsOf(fixture), `step ${step}`).toEqual(
      range(0, 50).filter((at) => at !== 3 && at !== 23),
    );
    expect(fixture.files(".cut").length).toBeGreaterThanOrEqual(2);
  }
});

test("with no room for the new segment, the log stays as it was", async () => {
  const fixture = await filled();
  fixture.disk.flipBit(file(20), 8 * 380);
  const scan = await fixture.run(fixture.log.scanForDamage(OPTIONS));
  fixture.disk.setCapacity(fixture.disk.usedBytes + 500);
  await expect(fixture.run(fixture.log.salvage(scan))).rejects.toMatchObject({ fault: "full" });
  expect([fixture.log.damage.kind, fixture.log.endOffset, fixture.files(".log.tmp")]).toEqual([
    "corrupt",
    50,
    [],
  ]);
});

describe.each([true, false])("a transaction whose marker is damaged, with committed=%s,", (committed) => {
  /** Its producer's next transaction has the other outcome. Gives the marker's position too. */
  async function twoTransactions() {
    const fixture = await new LogFixture().start();
    for (const [baseSequence, outcome] of [committed, !committed].entries()) {
      put(fixture, null, "v", { producerId: 1, producerEpoch: 0, baseSequence, transactional: true });
      endTransaction(fixture, 1, { committed: outcome });
      fill(fixture, 1);
    }
    await fixture.restart("close");
    return [fixture, [...batchPositions(fixture.disk.contents(file(0)))][1]];
  }

  async function expectOutcomes(fixture) {
    fixture.log.setHighWatermark(6);
    for (const { log } of [fixture, await copyOf(fixture)]) {
      expect(await log.abortedTransactions(0, 6)).toEqual([
        { producerId: 1, firstOffset: committed ? 3 : 0 },
      ]);
      expect([await log.abortedTransactions(2, 3), log.lastStableOffset]).toEqual([[], 6]);
    }
  }

  test("keeps its outcome when the marker is wiped out under a running log", async () => {
    const [fixture, position] = await twoTransactions();
    overwrite(fixture, file(0), position, Buffer.alloc(120));
    expect(await salvage(fixture)).toMatchObject({
      lost: [{ firstOffset: 1, lastOffset: 2 }],
      unsureTransactions: [],
    });
    await expectOutcomes(fixture);
  });

  test("keeps its outcome when recovery finds a flipped bit in it", async () => {
    const [fixture, position] = await twoTransactions();
    await fixture.stop("close");
    fixture.disk.flipBit(file(0), 8 * (position + 69));
    await fixture.start();
    expect(await salvage(fixture)).toMatchObject({ lost: [], restoredBatches: 1 });
    await expectOutcomes(fixture);
  });

  test("is named when nothing shows its outcome", async () => {
    const [fixture, position] = await twoTransactions();
    await fixture.stop("close");
    overwrite(fixture, file(0), position, Buffer.alloc(78));
    await fixture.start();
    expect((await salvage(fixture)).unsureTransactions).toEqual([{ producerId: 1, firstOffset: 0 }]);
  });
});
