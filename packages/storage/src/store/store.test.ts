import { TOPIC_CONFIGS } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { defaultText, SETTING_DEFINITIONS } from "@millrace/runtime";
import { expect, test } from "vitest";
import { systemError } from "../errors.ts";
import { fill, LogFixture, ORDERS, put } from "../testing/log-fixture.ts";

const SAME_NAME = { ...ORDERS, topicId: "b3JkZXJzLXRvcGljLWlkMg" };
const append = (log) =>
  log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });

test("only a close that asks for it counts as clean, and only once", async () => {
  const fixture = await new LogFixture().start();
  const { directoryIds } = fixture.store;
  expect([fixture.store.isNew, fixture.store.wasCleanShutdown]).toEqual([true, false]);
  await fixture.stop("close");
  fixture.disk.crash(fixture.host.random);
  await fixture.start();
  expect(fixture.store).toMatchObject({ isNew: false, wasCleanShutdown: true, directoryIds });
  await fixture.restart("crash");
  expect(fixture.store.wasCleanShutdown).toBe(false);
  await fixture.run(fixture.store.close({ markClean: false }));
  await fixture.start();
  expect(fixture.store.wasCleanShutdown).toBe(false);
});

test("a folder of another broker, another cluster or a newer release is refused", async () => {
  const fixture = await new LogFixture().start();
  await fixture.run(fixture.store.bindCluster("one"));
  await fixture.restart("crash");
  await expect(fixture.store.bindCluster("two")).rejects.toThrow("/a belongs to cluster one");
  await fixture.stop("close");
  await expect(fixture.start({ "broker.id": 2 })).rejects.toThrow("/a belongs to broker 1. Set broker.id=1");
  await expect(fixture.start({ "log.dirs": "/a,/a/" })).rejects.toThrow("listed twice");
  fixture.disk
    .mount()
    .open("/a/meta.properties", "replace")
    .write(Buffer.from("millrace.version=2\nbroker.id=1"), 0);
  await expect(fixture.start()).rejects.toThrow("format version 2");
});

test("many logs are created with no sync, keep few files open, and all outlast a power cut after a clean stop", async () => {
  const fixture = await new LogFixture({}, { "log.dirs": "/a,/b" }).start();
  const timers = fixture.host.clock.pendingTimers;
  const syncs = [];
  fixture.disk.beforeChange = (operation) => operation.startsWith("sync") && syncs.push(operation);
  for (let partition = 0; partition < 200; partition++) {
    const log = fixture.store.open({ ...ORDERS, partition }, fixture.config);
    if (partition % 3 > 0) append(log);
  }
  expect([syncs, fixture.host.clock.pendingTimers]).toEqual([[], timers]);
  await fixture.host.clock.advance(500);
  expect(fixture.host.metrics.samples("millrace_log_open_files")[0].value).toBe(16);
  expect(fixture.store.describeDirs().map((dir) => dir.logs.length)).toEqual([100, 100]);

  syncs.length = 0;
  await fixture.stop("close");
  expect(syncs.length).toBeLessThan(40);
  fixture.disk.crash(fixture.host.random);
  await fixture.start();
  const ends = Array.from(
    { length: 200 },
    (_, partition) => fixture.store.get(ORDERS.topicId, partition).endOffset,
  );
  expect(ends).toEqual(ends.map((_, partition) => Math.sign(partition % 3)));
});

test("a log whose name a newer topic takes is set aside until its removal is ordered", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  const old = fixture.log;
  expect(fixture.store.open(SAME_NAME, fixture.config).endOffset).toBe(0);
  expect(append(old).errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
  await fixture.restart("close");
  expect([fixture.store.list(), fixture.store.listSetAside()]).toEqual([
    [{ ...SAME_NAME, state: "intact" }],
    [ORDERS],
  ]);
  expect(fixture.files(".log")).toEqual([expect.stringMatching(/^\/a\/orders-0\.[0-9a-f]{32}-stray\//)]);

  await fixture.run(fixture.store.remove(ORDERS.topicId, 0));
  await fixture.restart("crash");
  await fixture.host.clock.advance(10);
  expect([fixture.store.listSetAside(), fixture.files(".log")]).toEqual([[], []]);
});

test("a new log takes nothing from the checkpoints of a removed one with its name", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  fixture.log.advanceStartOffset(4);
  await fixture.restart("close");
  await fixture.run(fixture.store.remove(ORDERS.topicId, 0));
  append(fixture.store.open(SAME_NAME, fixture.config));
  await fixture.restart("kill");
  expect(fixture.store.get(SAME_NAME.topicId, 0)).toMatchObject({
    startOffset: 0,
    highWatermark: 0,
    endOffset: 1,
    damage: undefined,
  });
  await fixture.restart("close");
  expect(fixture.files("fresh")).toEqual([]);
});

test("a topic with the longest name can be removed, and no name leaves the folder", async () => {
  const fixture = await new LogFixture().start();
  fixture.store.open({ ...ORDERS, topic: "t".repeat(249) }, fixture.config);
  const removal = fixture.store.remove(ORDERS.topicId, 0);
  expect(fixture.files("partition.metadata")[0].split("/")[2]).toHaveLength(255);
  await fixture.run(removal);
  expect(() => fixture.store.open({ ...ORDERS, topic: "../x" }, fixture.config)).toThrow("legal name");
});

test("a full disk refuses writes, while reads, truncations, restarts and deletes work, and then writes resume", async () => {
  const fixture = await new LogFixture(
    { segmentBytes: 1000 },
    { "log.retention.check.interval.ms": 1000 },
  ).start();
  fill(fixture, 35);
  await fixture.host.clock.advance(6000);
  const capacityBytes = fixture.disk.usedBytes + 30;
  fixture.disk.setCapacity(capacityBytes);
  expect(put(fixture, null, "v")).toMatchObject({
    errorCode: ErrorCode.KAFKA_STORAGE_ERROR,
    errorMessage: expect.stringContaining("/a is full"),
  });
  fixture.disk.setCapacity(0);
  expect(() => fixture.store.open({ ...ORDERS, partition: 1 }, fixture.config)).toThrow("is full");
  await fixture.run(fixture.log.truncateTo(33));
  for (const how of ["kill", "close"]) {
    await fixture.restart(how);
    expect([fixture.log.damage, (await fixture.records()).length]).toEqual([undefined, 33]);
  }

  fixture.disk.setCapacity(capacityBytes - 500);
  fixture.log.setHighWatermark(33);
  fixture.log.advanceStartOffset(30);
  await fixture.host.clock.advance(4000);
  expect(put(fixture, null, "v")).toMatchObject({ errorCode: 0, baseOffset: 33 });
  expect(fixture.host.logs.filter((line) => line.level === "error").length).toBeLessThanOrEqual(3);
});

test("a full disk records a deletion, and frees its segments with no wait for retention or the delay", async () => {
  const fixture = await new LogFixture({ segmentBytes: 1000 }).start();
  fill(fixture, 35);
  await fixture.host.clock.advance(6000);
  fixture.disk.setCapacity(fixture.disk.usedBytes);
  fixture.log.advanceStartOffset(35);
  await fixture.run(fixture.store.checkpoint());
  expect(String(fixture.disk.contents("/a/log-start-offset-checkpoint"))).toBe("0\n1\norders 0 35\n");
  expect(put(fixture, null, "v").errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
  await fixture.host.clock.advance(1100);
  expect([
    fixture.files(".log").length,
    fixture.files(".deleted"),
    put(fixture, null, "v").errorCode,
  ]).toEqual([1, [], 0]);
});

test.each(["a checkpoint", "a larger reserve"])(
  "with no file handle for %s, open logs still take writes, and the disk is not called full",
  async (wanted) => {
    const fixture = await new LogFixture().start();
    fill(fixture, 5);
    // The reserve grows with the number of logs, so the first tick after a new log writes it again.
    if (wanted === "a checkpoint") await fixture.host.clock.advance(1100);
    fixture.disk.beforeChange = (operation, path) => {
      if (operation === "create" || operation === "truncate") throw systemError("EMFILE", path);
    };
    await fixture.host.clock.advance(wanted === "a checkpoint" ? 6000 : 1100);
    expect(put(fixture, null, "v")).toMatchObject({ errorCode: 0, baseOffset: 5 });
    const errors = fixture.host.logs.filter((line) => line.level === "error");
    expect(JSON.stringify(errors)).toContain("run out of file handles");

    fixture.disk.beforeChange = undefined;
    await fixture.host.clock.advance(6000);
    expect(String(fixture.disk.contents("/a/replication-offset-checkpoint"))).toBe("0\n1\norders 0 5\n");
  },
);

test("a failed folder takes only its own replicas offline, then and after a restart", async () => {
  const fixture = await new LogFixture({}, { "log.dirs": "/a,/b" }).start();
  const [first, second] = [0, 1].map((partition) =>
    fixture.store.open({ ...ORDERS, partition }, fixture.config),
  );
  const failures = [];
  fixture.store.listen({ onFolderFailed: (...args) => failures.push(args) });
  fixture.disk.failFolder("/a");
  expect([append(first).errorCode, append(second).errorCode]).toEqual([ErrorCode.KAFKA_STORAGE_ERROR, 0]);
  await fixture.host.clock.advance(6000);
  expect(failures).toEqual([["/a", [ORDERS]]]);
  expect(fixture.store.list().map(({ state }) => state)).toEqual(["offline", "intact"]);
  expect(() => fixture.log).toThrow("/a has failed");
  expect(fixture.store.open({ ...ORDERS, partition: 2 }, fixture.config).logDir).toBe("/b");

  await fixture.restart("close");
  expect([fixture.store.hasOfflineFolder, fixture.store.list().length]).toEqual([true, 2]);
  await fixture.stop("close");
  fixture.disk.failFolder("/b");
  await expect(fixture.start()).rejects.toThrow("no folder can be used");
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
