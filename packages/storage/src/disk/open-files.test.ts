import { buildBatch } from "@millrace/records";
import { expect, test } from "vitest";
import { fill, ORDERS, Rig } from "../testing/rig.ts";

const file = (offset, suffix) => `/a/orders-0/${String(offset).padStart(20, "0")}${suffix}`;
const openFiles = (rig) => rig.host.metrics.samples("millrace_log_open_files")[0].value;

/** Writes to more logs than the pool has room for. */
function writeToOtherLogs(rig) {
  for (let partition = 1; partition <= 100; partition++) {
    const log = rig.store.open({ ...ORDERS, partition }, rig.config);
    log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
  }
}

async function expectWriteErrorNoticed(rig) {
  await rig.run(rig.store.close({ markClean: true }));
  expect(rig.store.describeDirs()[0].failure).toContain("EIO");
}

test.each([".log", ".index", ".timeindex"])(
  "a write error in a %s file is noticed, though the pool needed its place",
  async (suffix) => {
    const rig = await new Rig({ indexIntervalBytes: 0 }).start();
    for (let count = 0; count < 200; count++) {
      fill(rig, 1);
      rig.host.clock.jump(1);
    }
    writeToOtherLogs(rig);
    rig.disk.failWriteBack(file(0, suffix));
    await expectWriteErrorNoticed(rig);
  },
);

test("a write error that the pool's own sync finds takes the folder offline", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  rig.disk.failWriteBack(file(0, ".log"));
  writeToOtherLogs(rig);
  await rig.host.clock.advance(500);
  expect(rig.store.list()[0].state).toBe("offline");
});

test("a write error in what a killed broker left unsynced is noticed after its restart", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  await rig.restart("kill");
  rig.disk.failWriteBack(file(0, ".log"));
  await expectWriteErrorNoticed(rig);
});

test("a write error in a segment that a truncation keeps is noticed", async () => {
  const rig = await new Rig({ segmentBytes: 1000 }).start();
  // Another log's rolls keep the background syncs busy.
  const other = rig.store.open({ ...ORDERS, partition: 1 }, rig.config);
  for (let count = 0; count < 30; count++)
    other.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
  fill(rig, 15);
  rig.disk.failWriteBack(file(0, ".log"), { staysCached: true });
  await rig.run(rig.log.truncateTo(10).catch(() => {}));
  await expectWriteErrorNoticed(rig);
});

test("the pool syncs what it has no room for, and so returns to its limit", async () => {
  const rig = await new Rig().start();
  writeToOtherLogs(rig);
  await rig.host.clock.advance(500);
  expect(openFiles(rig)).toBe(16);
});

test("the pool closes synced files first, with no sync of its own", async () => {
  const rig = await new Rig().start();
  fill(rig, 5);
  const synced = [];
  rig.disk.beforeChange = (operation, path) => operation === "sync" && synced.push(path);
  for (let partition = 1; partition <= 100; partition++) {
    const log = rig.store.open({ ...ORDERS, partition }, rig.config);
    log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
    await rig.run(log.flush());
  }
  expect(openFiles(rig)).toBe(16);
  expect(synced.filter((path) => path.endsWith(".log"))).toHaveLength(100);
});
