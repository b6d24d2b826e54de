import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { buildBatch, readRecords } from "@millrace/records";
import { parseSettings, sleep } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { ORDERS } from "../testing/log-fixture.ts";
import { MemoryDisk } from "../testing/memory-disk.ts";
import { readBatches } from "../testing/read-batches.ts";
import { openLogStore } from "./open-store.ts";

const NEWER_ORDERS = { ...ORDERS, topicId: "b3JkZXJzLXRvcGljLWlkMg" };

function withStore(script, config = {}) {
  return () => {
    const host = testHost();
    const disk = new MemoryDisk(host.clock);
    const settings = parseSettings({ "log.dirs": "/a,/b", "log.cleaner.backoff.ms": 5 });
    const play = async () => {
      const store = await openLogStore({
        host,
        disk: disk.mount(),
        settings: () => settings,
        usesWriterThreads: true,
      });
      const open = async (id) => store.open(id, { ...DEFAULT_TOPIC_CONFIG, ...config });
      await script({ disk, store, open, log: await open(ORDERS), pause: (ms) => sleep(host.clock, ms) });
      await store.close({ markClean: true });
    };
    return host.clock.run(play());
  };
}

function append(log, value, key = null) {
  const batch = buildBatch([{ key, value }]);
  const result = log.enqueue(batch, (held) => log.appendAsLeader(held, { leaderEpoch: 0, origin: "client" }));
  batch.fill(0);
  return result;
}

const valuesIn = async (log) => [...readRecords(await readBatches(log))].map(({ value }) => String(value));

test(
  "appends keep their order across rolls, and show only once they are written",
  withStore(
    async ({ log }) => {
      const values = Array.from({ length: 20 }, (_, index) => `v${index}`);
      const appending = values.map((value) => append(log, value));
      expect(log.endOffset).toBe(0);
      expect((await Promise.all(appending)).map(({ baseOffset }) => baseOffset)).toEqual([...values.keys()]);
      expect(await valuesIn(log)).toEqual(values);
      expect(log.segmentCount).toBeGreaterThan(3);
    },
    { segmentBytes: 300 },
  ),
);

test(
  "a hung folder stalls alone, gets no new logs, and recovers",
  withStore(async ({ disk, store, open, log, pause }) => {
    const other = await open({ ...ORDERS, partition: 1 });
    const thaw = disk.hangFolder(log.logDir);
    const waiting = append(log, "waits");
    expect((await append(other, "passes")).errorCode).toBe(ErrorCode.NONE);
    await pause(1900);
    expect(store.isStalled(log)).toBe(false);
    await pause(400);
    expect([store.isStalled(log), store.isStalled(other)]).toEqual([true, false]);
    for (const partition of [2, 3]) expect((await open({ ...ORDERS, partition })).logDir).toBe(other.logDir);
    thaw();
    expect((await waiting).baseOffset).toBe(0);
    expect(store.isStalled(log)).toBe(true);
    await pause(2300);
    expect(store.isStalled(log)).toBe(false);
  }),
);

test(
  "an append that finds no room leaves no trace, and the next takes its offset",
  withStore(async ({ disk, log }) => {
    await append(log, "first");
    disk.setCapacity(disk.usedBytes + 100);
    const results = await Promise.all([append(log, "x".repeat(200)), append(log, "small")]);
    expect(results).toMatchObject([{ errorCode: ErrorCode.KAFKA_STORAGE_ERROR }, { baseOffset: 1 }]);
    expect(await valuesIn(log)).toEqual(["first", "small"]);
    disk.setCapacity(Infinity);
  }),
);

test(
  "a truncation also drops the append that was being written, and refuses those behind it",
  withStore(async ({ log }) => {
    await append(log, "kept");
    const appending = [append(log, "dropped"), append(log, "refused")];
    await log.truncateTo(1);
    expect((await appending[1]).errorCode).toBe(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    await append(log, "next");
    expect(await valuesIn(log)).toEqual(["kept", "next"]);
  }),
);

test(
  "a topic that is deleted and made again while its disk hangs gets none of the old one's writes",
  withStore(async ({ disk, store, open, log, pause }) => {
    const thaw = disk.hangFolder(log.logDir);
    const appending = append(log, "old");
    const removing = store.remove(ORDERS.topicId, 0);
    const opening = open(NEWER_ORDERS);
    await pause(3000);
    expect(store.isStalled(NEWER_ORDERS)).toBe(true);
    thaw();
    expect((await appending).errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    await removing;
    await append(await opening, "new");
    await pause(100);
    expect(await valuesIn(await opening)).toEqual(["new"]);
    expect(disk.paths().filter((path) => path.endsWith(".log"))).toHaveLength(1);
  }),
);

test(
  "a log that is removed while its folder is being made leaves nothing",
  withStore(async ({ disk, store, open, pause }) => {
    const opening = open({ ...ORDERS, partition: 1 });
    expect(store.listOpening()).toMatchObject([{ partition: 1 }]);
    await Promise.all([opening, store.remove(ORDERS.topicId, 1)]);
    await pause(100);
    expect(store.list()).toMatchObject([{ partition: 0 }]);
    expect(disk.paths().filter((path) => path.includes("orders-1"))).toEqual([]);
  }),
);

test(
  "a read that comes while compaction renames files waits for the new segment",
  withStore(
    async ({ disk, log, pause }) => {
      for (let index = 0; index < 30; index++) await append(log, `v${index}`, `k${index % 2}`);
      const reads = [];
      disk.beforeChange = (operation, path) => {
        if (operation === "rename" && path.endsWith(".log.swap"))
          reads.push(Promise.resolve(log).then(valuesIn));
      };
      log.setHighWatermark(30);
      await pause(2000);
      expect(reads.length).toBeGreaterThan(0);
      const [first] = await Promise.all(reads);
      expect(first).not.toContain("v0");
      expect(first.at(-1)).toBe("v29");
      expect(log.damage).toBeUndefined();
    },
    { segmentBytes: 300, cleanupPolicy: ["compact"] },
  ),
);
