import { Batch, buildBatch, readRecords } from "@millrace/records";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { dataKey, dataName } from "../layout/keys.ts";
import { isStoreError } from "../stores/store-error.ts";
import { MemoryBucket } from "../testing/memory-bucket.ts";
import { pointKey } from "./keys.ts";
import { PartitionBackup } from "./partition-backup.ts";
import { deletedSince, newestPointTime, readPoint, writePoint } from "./point.ts";
import { readPartition } from "./read-partition.ts";
import { planAtPoint, planTopic } from "./restore-plan.ts";
import { sweep } from "./sweep.ts";

const ID = { topicId: "b3JkZXJzLXRvcGljLWlkMQ", partition: 0 };

/** One topic with one partition, whose records are texts such as "key=value". */
function rig(seed = 1) {
  const host = testHost({ seed });
  const bucket = new MemoryBucket(host);
  const store = bucket.open(host);
  const log = {
    ...ID,
    batches: [],
    leaderEpoch: 0,
    uncleanEpoch: 0,
    isCompacted: false,
    startOffset: 0,
    get keptStartOffset() {
      return log.startOffset;
    },
    endOffset: 0,
    tieredOffset: 0,
    purgedOffset: 0,
    sizeBytes: 0,
    async read(offset, below) {
      const found = log.batches.filter(
        (batch) => Batch.lastOffset(batch, 0) >= offset && Batch.lastOffset(batch, 0) < below,
      );
      if (offset < log.startOffset || found.length === 0)
        return { records: Buffer.alloc(0), nextOffset: offset };
      return { records: found[0], nextOffset: Batch.nextOffset(found[0], 0) };
    },
  };
  let backup = new PartitionBackup(store, log);
  let previous;
  const self = {
    host,
    bucket,
    store,
    log,
    nowMs: 1000,
    uploadedBytes: 0,
    append(...values) {
      for (const value of values) {
        const options = {
          baseOffset: log.endOffset++,
          partitionLeaderEpoch: log.leaderEpoch,
          timestamp: self.nowMs,
        };
        log.batches.push(buildBatch([{ value }], options));
      }
    },
    cutBack(endOffset) {
      log.batches = log.batches.filter((batch) => Batch.baseOffset(batch, 0) < endOffset);
      log.endOffset = endOffset;
    },
    elect() {
      log.leaderEpoch++;
      backup = new PartitionBackup(store, log);
    },
    tier(endOffset, term = 1) {
      const baseOffset = Math.max(log.tieredOffset, log.startOffset);
      const batches = log.batches.filter(
        (each) => Batch.baseOffset(each, 0) >= baseOffset && Batch.baseOffset(each, 0) < endOffset,
      );
      const leaderEpoch = Batch.partitionLeaderEpoch(batches.at(-1), 0);
      const key = dataKey(
        ID,
        dataName({ baseOffset, endOffset, leaderEpoch, term }, host.random.bytes(4)),
        "log",
      );
      bucket.objects.set(key, { bytes: Buffer.concat(batches), modifiedMs: 0 });
      log.tieredOffset = endOffset;
    },
    async backUp({ isDeleted = false, afterCut = () => {} } = {}) {
      self.nowMs += 1000;
      const takenMs = self.nowMs;
      const task = {
        takenMs,
        startOffset: log.startOffset,
        tieredOffset: log.tieredOffset,
        endOffset: log.endOffset,
        previousMs: previous?.takenMs ?? 0,
        previousGeneration: previous?.topics[0]?.partitions[0].generation ?? "",
        onUploaded: (bytes) => {
          self.uploadedBytes += bytes;
        },
      };
      afterCut();
      const topics = isDeleted
        ? []
        : [{ id: ID.topicId, name: "orders", partitions: [await backup.extend(task)] }];
      const point = {
        takenMs,
        completeMs: takenMs,
        imageMs: 0,
        nextProducerId: 0,
        topics,
        deleted: deletedSince(previous, topics, takenMs, 5000),
      };
      await writePoint(store, point);
      previous = point;
      return point;
    },
    async valuesAt(point) {
      const values = [];
      for await (const batches of readPartition(
        store,
        planAtPoint(point, point.topics[0]).partitions[0].source,
      ))
        values.push(...[...readRecords(batches)].map(({ value }) => String(value)));
      return values;
    },
    chunkKeys: () => [...bucket.objects.keys()].filter((key) => key.startsWith("backup/logs/")).sort(),
  };
  return self;
}

test("each backup uploads only what is new, under a new leader too, and older ones stay as they were", async () => {
  const cluster = rig();
  cluster.append("a", "b");
  const first = await cluster.backUp();
  cluster.elect();
  cluster.append("c");
  const second = await cluster.backUp();
  await cluster.backUp();
  expect(cluster.uploadedBytes).toBe(Buffer.concat(cluster.log.batches).length);
  expect([await cluster.valuesAt(first), await cluster.valuesAt(second)]).toEqual([
    ["a", "b"],
    ["a", "b", "c"],
  ]);
});

test("small chunks are merged, and a backup that ends inside the merged one can still be read", async () => {
  const cluster = rig();
  const points = [];
  for (let index = 0; index < 40; index++) {
    cluster.append(String(index));
    points.push(await cluster.backUp());
  }
  expect(cluster.chunkKeys().length).toBeLessThan(16);
  expect(await cluster.valuesAt(points[2])).toEqual(["0", "1", "2"]);
  expect(await cluster.valuesAt(points[39])).toHaveLength(40);
});

test("what tiering has is not uploaded, and a tail goes once tiering has it", async () => {
  const cluster = rig();
  cluster.append("a", "b", "c");
  cluster.tier(2);
  const first = await cluster.backUp();
  expect(cluster.uploadedBytes).toBe(cluster.log.batches[2].length);
  cluster.append("d");
  cluster.tier(4);
  const second = await cluster.backUp();
  expect(cluster.chunkKeys()).toEqual([]);
  expect([await cluster.valuesAt(first), await cluster.valuesAt(second)]).toEqual([
    ["a", "b", "c"],
    ["a", "b", "c", "d"],
  ]);

  // Tiering is turned off, and the records that are still local are the backup's again.
  Object.assign(cluster.log, { startOffset: 2, tieredOffset: 0 });
  const third = await cluster.backUp();
  for (const key of cluster.bucket.objects.keys())
    if (key.startsWith("tiered/")) cluster.bucket.objects.delete(key);
  expect(await cluster.valuesAt(third)).toEqual(["c", "d"]);
});

test("records that are deleted after the cut fail the try, unless the store has them", async () => {
  const cluster = rig();
  const deletingBefore = (startOffset) => ({ afterCut: () => Object.assign(cluster.log, { startOffset }) });
  cluster.append("a", "b");
  cluster.tier(1);
  await cluster.backUp();
  cluster.append("c", "d");
  expect(await cluster.valuesAt(await cluster.backUp(deletingBefore(2)))).toEqual(["a", "b", "c", "d"]);
  cluster.append("e", "f");
  await expect(cluster.backUp(deletingBefore(5))).rejects.toThrow("offset 4 was deleted before the backup");
  expect(await cluster.valuesAt(await cluster.backUp())).toEqual(["f"]);
});

test("after an unclean election each backup has the tiered records of its own time", async () => {
  const cluster = rig();
  cluster.append("a", "b", "c");
  cluster.tier(3);
  const before = await cluster.backUp();
  cluster.cutBack(1);
  cluster.elect();
  Object.assign(cluster.log, { uncleanEpoch: 1, tieredOffset: 1 });
  cluster.append("x", "y");
  cluster.tier(3, 2);
  const after = await cluster.backUp();
  expect([await cluster.valuesAt(before), await cluster.valuesAt(after)]).toEqual([
    ["a", "b", "c"],
    ["a", "x", "y"],
  ]);
});

test.each([
  ["an unclean election", 1],
  ["a return to an older copy of the disks", 0],
])("the log is copied afresh after %s", async (_, uncleanEpoch) => {
  const cluster = rig();
  cluster.append("a", "b", "c");
  const before = await cluster.backUp();
  cluster.cutBack(1);
  cluster.elect();
  cluster.log.uncleanEpoch = uncleanEpoch;
  cluster.append("x", "y", "z");
  const after = await cluster.backUp();
  expect([await cluster.valuesAt(before), await cluster.valuesAt(after)]).toEqual([
    ["a", "b", "c"],
    ["a", "x", "y", "z"],
  ]);
});

test("a key does not come back when its tombstone was dropped before any backup saw it", async () => {
  const cluster = rig();
  cluster.append("k=1");
  await cluster.backUp();
  cluster.append("k deleted", "j=1");
  cluster.log.batches.splice(0, 2);
  cluster.log.purgedOffset = 2;
  expect(await cluster.valuesAt(await cluster.backUp())).toEqual(["j=1"]);
});

test("a missing or damaged object is an error, and a missing one is uploaded again within an hour", async () => {
  const cluster = rig();
  let point;
  for (const value of ["a", "b", "c"]) {
    cluster.append(value);
    point = await cluster.backUp();
  }
  const [, key] = cluster.chunkKeys();
  cluster.bucket.objects.get(key).bytes[3] ^= 1;
  await expect(cluster.valuesAt(point)).rejects.toThrow(`${key} in memory://bucket is damaged`);
  cluster.bucket.objects.delete(key);
  await expect(cluster.valuesAt(point)).rejects.toThrow("lacks the object that holds offset 1 of orders-0");
  cluster.nowMs += 3_600_000;
  expect(await cluster.valuesAt(await cluster.backUp())).toEqual(["a", "b", "c"]);

  cluster.bucket.objects.get(pointKey(point.takenMs)).bytes[20] ^= 1;
  await expect(readPoint(cluster.store, point.takenMs)).rejects.toThrow("is damaged");
});

test("a tiered segment that is cut short between two batches is an error", async () => {
  const cluster = rig();
  cluster.append("a", "b");
  cluster.tier(2);
  const point = await cluster.backUp();
  const key = [...cluster.bucket.objects.keys()].find((each) => each.startsWith("tiered/"));
  cluster.bucket.objects.set(key, { bytes: cluster.log.batches[0], modifiedMs: 0 });
  await expect(cluster.valuesAt(point)).rejects.toThrow("it is cut short");
});

test("a deleted topic can be restored until its time is up, and then its objects go, but no others", async () => {
  const cluster = rig();
  const { store, bucket } = cluster;
  cluster.append("a");
  const last = await cluster.backUp();
  bucket.objects.set("backup/logs/notes.txt", { bytes: Buffer.from("mine"), modifiedMs: 0 });
  const deleted = await cluster.backUp({ isDeleted: true });
  await sweep(store, deleted.takenMs - 1);
  expect(await cluster.valuesAt((await planTopic(store, deleted, "orders")).point)).toEqual(["a"]);
  expect((await planTopic(store, deleted, "orders", last.takenMs + 1)).point).toEqual(last);

  cluster.nowMs += 5000;
  const later = await cluster.backUp({ isDeleted: true });
  await sweep(store, deleted.takenMs);
  await expect(planTopic(store, later, "orders")).rejects.toThrow('has no topic "orders"');
  expect(cluster.chunkKeys()).toEqual(["backup/logs/notes.txt"]);
  expect(await newestPointTime(store, deleted.takenMs - 1)).toBeUndefined();
});

test.each([1, 2, 3, 4, 5, 6])(
  "every kept backup is the log as it was, through faults and sweeps (seed %i)",
  async (seed) => {
    const cluster = rig(seed);
    const { log, host, bucket, store } = cluster;
    const kept = [];
    const despiteFaults = (work) =>
      host.clock.run(work).catch((error) => {
        if (!isStoreError(error, "unavailable")) throw error;
      });
    for (let step = 0; step < 60; step++) {
      const roll = host.random.fraction();
      cluster.append(...Array.from({ length: host.random.between(0, 3) }, (_, index) => `${step}.${index}`));
      if (roll < 0.1) cluster.elect();
      else if (roll < 0.13) {
        cluster.cutBack(host.random.between(log.startOffset, log.endOffset));
        cluster.elect();
        log.uncleanEpoch = log.leaderEpoch;
      } else if (roll < 0.2) log.startOffset = host.random.between(log.startOffset, log.endOffset);
      bucket.faults = step % 10 < 3 ? { failureRate: 0.5, lostReplyRate: 0.3 } : {};
      const values = [...readRecords(Buffer.concat(log.batches))].filter(
        ({ offset }) => offset >= log.startOffset,
      );
      const point = await despiteFaults(cluster.backUp());
      if (point) kept.push({ point, values: values.map(({ value }) => String(value)) });
      if (step % 7 === 0) await despiteFaults(sweep(store, cluster.nowMs - 10_000));
    }
    bucket.faults = {};
    const recent = kept.filter(({ point }) => point.takenMs >= cluster.nowMs - 10_000);
    expect(recent.length).toBeGreaterThan(3);
    for (const { point, values } of recent) expect(await cluster.valuesAt(point)).toEqual(values);
  },
);
