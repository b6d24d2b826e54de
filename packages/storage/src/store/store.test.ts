import { TOPIC_CONFIGS } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { defaultText, SETTING_DEFINITIONS } from "@millrace/runtime";
import { expect, test } from "vitest";
import { systemError } from "../errors.ts";
import { fill, ORDERS, put, Rig } from "../testing/rig.ts";

const NAMESAKE = { ...ORDERS, topicId: "b3JkZXJzLXRvcGljLWlkMg" };
const append = (log) =>
  log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });

test("only a close that asks for it counts as clean, and only once", async () => {
  const rig = await new Rig().start();
  const { directoryIds } = rig.store;
  expect([rig.store.isNew, rig.store.wasCleanShutdown]).toEqual([true, false]);
  await rig.stop("close");
  rig.disk.crash(rig.host.random);
  await rig.start();
  expect(rig.store).toMatchObject({ isNew: false, wasCleanShutdown: true, directoryIds });
  await rig.restart("crash");
  expect(rig.store.wasCleanShutdown).toBe(false);
  await rig.run(rig.store.close({ markClean: false }));
  await rig.start();
  expect(rig.store.wasCleanShutdown).toBe(false);
});

test("a folder of another broker, another cluster or a newer release is refused", async () => {
  const rig = await new Rig().start();
  await rig.run(rig.store.bindCluster("one"));
  await rig.restart("crash");
  await expect(rig.store.bindCluster("two")).rejects.toThrow("/a belongs to cluster one");
  await rig.stop("close");
  await expect(rig.start({ "broker.id": 2 })).rejects.toThrow("/a belongs to broker 1. Set broker.id=1");
  await expect(rig.start({ "log.dirs": "/a,/a/" })).rejects.toThrow("listed twice");
  rig.disk
    .mount()
    .open("/a/meta.properties", "replace")
    .write(Buffer.from("millrace.version=2\nbroker.id=1"), 0);
  await expect(rig.start()).rejects.toThrow("format version 2");
});

test("many logs are created with no sync, keep few files open, and all outlast a power cut after a clean stop", async () => {
  const rig = await new Rig({}, { "log.dirs": "/a,/b" }).start();
  const timers = rig.host.clock.pendingTimers;
  const syncs = [];
  rig.disk.beforeChange = (operation) => operation.startsWith("sync") && syncs.push(operation);
  for (let partition = 0; partition < 200; partition++) {
    const log = rig.store.open({ ...ORDERS, partition }, rig.config);
    if (partition % 3 > 0) append(log);
  }
  expect([syncs, rig.host.clock.pendingTimers]).toEqual([[], timers]);
  await rig.host.clock.advance(500);
  expect(rig.host.metrics.samples("millrace_log_open_files")[0].value).toBe(16);
  expect(rig.store.describeDirs().map((dir) => dir.logs.length)).toEqual([100, 100]);

  syncs.length = 0;
  await rig.stop("close");
  expect(syncs.length).toBeLessThan(40);
  rig.disk.crash(rig.host.random);
  await rig.start();
  const ends = Array.from(
    { length: 200 },
    (_, partition) => rig.store.get(ORDERS.topicId, partition).endOffset,
  );
  expect(ends).toEqual(ends.map((_, partition) => Math.sign(partition % 3)));
});

test("a log whose name a newer topic takes is set aside until its removal is ordered", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  const old = rig.log;
  expect(rig.store.open(NAMESAKE, rig.config).endOffset).toBe(0);
  expect(append(old).errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
  await rig.restart("close");
  expect([rig.store.list(), rig.store.listSetAside()]).toEqual([
    [{ ...NAMESAKE, state: "intact" }],
    [ORDERS],
  ]);
  expect(rig.files(".log")).toEqual([expect.stringMatching(/^\/a\/orders-0\.[0-9a-f]{32}-stray\//)]);

  await rig.run(rig.store.remove(ORDERS.topicId, 0));
  await rig.restart("crash");
  await rig.host.clock.advance(10);
  expect([rig.store.listSetAside(), rig.files(".log")]).toEqual([[], []]);
});

test("a new log takes nothing from the checkpoints of a removed one with its name", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  rig.log.advanceStartOffset(4);
  await rig.restart("close");
  await rig.run(rig.store.remove(ORDERS.topicId, 0));
  append(rig.store.open(NAMESAKE, rig.config));
  await rig.restart("kill");
  expect(rig.store.get(NAMESAKE.topicId, 0)).toMatchObject({
    startOffset: 0,
    highWatermark: 0,
    endOffset: 1,
    damage: undefined,
  });
  await rig.restart("close");
  expect(rig.files("fresh")).toEqual([]);
});

test("a topic with the longest name can be removed, and no name leaves the folder", async () => {
  const rig = await new Rig().start();
  rig.store.open({ ...ORDERS, topic: "t".repeat(249) }, rig.config);
  const removal = rig.store.remove(ORDERS.topicId, 0);
  expect(rig.files("partition.metadata")[0].split("/")[2]).toHaveLength(255);
  await rig.run(removal);
  expect(() => rig.store.open({ ...ORDERS, topic: "../x" }, rig.config)).toThrow("legal name");
});

test("a full disk refuses writes, while reads, truncations, restarts and deletes work, and then writes resume", async () => {
  const rig = await new Rig({ segmentBytes: 1000 }, { "log.retention.check.interval.ms": 1000 }).start();
  fill(rig, 35);
  await rig.host.clock.advance(6000);
  const capacityBytes = rig.disk.usedBytes + 30;
  rig.disk.setCapacity(capacityBytes);
  expect(put(rig, null, "v")).toMatchObject({
    errorCode: ErrorCode.KAFKA_STORAGE_ERROR,
    errorMessage: expect.stringContaining("/a is full"),
  });
  rig.disk.setCapacity(0);
  expect(() => rig.store.open({ ...ORDERS, partition: 1 }, rig.config)).toThrow("is full");
  await rig.run(rig.log.truncateTo(33));
  for (const how of ["kill", "close"]) {
    await rig.restart(how);
    expect([rig.log.damage, (await rig.records()).length]).toEqual([undefined, 33]);
  }

  rig.disk.setCapacity(capacityBytes - 500);
  rig.log.setHighWatermark(33);
  rig.log.advanceStartOffset(30);
  await rig.host.clock.advance(4000);
  expect(put(rig, null, "v")).toMatchObject({ errorCode: 0, baseOffset: 33 });
  expect(rig.host.logs.filter((line) => line.level === "error").length).toBeLessThanOrEqual(3);
});

test("a full disk records a deletion, and frees its segments with no wait for retention or the delay", async () => {
  const rig = await new Rig({ segmentBytes: 1000 }).start();
  fill(rig, 35);
  await rig.host.clock.advance(6000);
  rig.disk.setCapacity(rig.disk.usedBytes);
  rig.log.advanceStartOffset(35);
  await rig.run(rig.store.checkpoint());
  expect(String(rig.disk.contents("/a/log-start-offset-checkpoint"))).toBe("0\n1\norders 0 35\n");
  expect(put(rig, null, "v").errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
  await rig.host.clock.advance(1100);
  expect([rig.files(".log").length, rig.files(".deleted"), put(rig, null, "v").errorCode]).toEqual([
    1,
    [],
    0,
  ]);
});

test.each(["a checkpoint", "a larger reserve"])(
  "with no file handle for %s, open logs still take writes, and the disk is not called full",
  async (wanted) => {
    const rig = await new Rig().start();
    fill(rig, 5);
    // The reserve grows with the number of logs, so the first tick after a new log writes it again.
    if (wanted === "a checkpoint") await rig.host.clock.advance(1100);
    rig.disk.beforeChange = (operation, path) => {
      if (operation === "create" || operation === "truncate") throw systemError("EMFILE", path);
    };
    await rig.host.clock.advance(wanted === "a checkpoint" ? 6000 : 1100);
    expect(put(rig, null, "v")).toMatchObject({ errorCode: 0, baseOffset: 5 });
    const errors = rig.host.logs.filter((line) => line.level === "error");
    expect(JSON.stringify(errors)).toContain("run out of file handles");

    rig.disk.beforeChange = undefined;
    await rig.host.clock.advance(6000);
    expect(String(rig.disk.contents("/a/replication-offset-checkpoint"))).toBe("0\n1\norders 0 5\n");
  },
);

test("a failed folder takes only its own replicas offline, then and after a restart", async () => {
  const rig = await new Rig({}, { "log.dirs": "/a,/b" }).start();
  const [first, second] = [0, 1].map((partition) => rig.store.open({ ...ORDERS, partition }, rig.config));
  const failures = [];
  rig.store.listen({ onFolderFailed: (...args) => failures.push(args) });
  rig.disk.failFolder("/a");
  expect([append(first).errorCode, append(second).errorCode]).toEqual([ErrorCode.KAFKA_STORAGE_ERROR, 0]);
  await rig.host.clock.advance(6000);
  expect(failures).toEqual([["/a", [ORDERS]]]);
  expect(rig.store.list().map(({ state }) => state)).toEqual(["offline", "intact"]);
  expect(() => rig.log).toThrow("/a has failed");
  expect(rig.store.open({ ...ORDERS, partition: 2 }, rig.config).logDir).toBe("/b");

  await rig.restart("close");
  expect([rig.store.hasOfflineFolder, rig.store.list().length]).toEqual([true, 2]);
  await rig.stop("close");
  rig.disk.failFolder("/b");
  await expect(rig.start()).rejects.toThrow("no folder can be used");
});

test("each broker setting behind a topic config has that config's default", () => {
  for (const config of Object.values(TOPIC_CONFIGS)) {
    for (const { name, unitMs = 1 } of config.synonyms) {
      const definition = SETTING_DEFINITIONS.get(name);
      if (!definition?.description.startsWith("The default of a topic's")) continue;
      expect(definition.description).toContain(` ${config.name}`);
      const text = defaultText(definition);
      if (text !== undefined) expect(unitMs === 1 ? text : String(text * unitMs), name).toBe(config.default);
    }
  }
});
