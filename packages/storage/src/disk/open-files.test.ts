import { buildBatch } from "@millrace/records";
import { expect, test } from "vitest";
import { fill, LogFixture, ORDERS } from "../testing/log-fixture.ts";

const file = (offset, suffix) => `/a/orders-0/${String(offset).padStart(20, "0")}${suffix}`;
const openFiles = (fixture) => fixture.host.metrics.samples("millrace_log_open_files")[0].value;

/** Writes to more logs than the pool has room for. */
function writeToOtherLogs(fixture) {
  for (let partition = 1; partition <= 100; partition++) {
    const log = fixture.store.open({ ...ORDERS, partition }, fixture.config);
    log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
  }
}

async function expectWriteErrorNoticed(fixture) {
  await fixture.run(fixture.store.close({ markClean: true }));
  expect(fixture.store.describeDirs()[0].failure).toContain("EIO");
}

test.each([".log", ".index", ".timeindex"])(
  "a write error in a %s file is noticed, though the pool had to close it",
  async (suffix) => {
    const fixture = await new LogFixture({ indexIntervalBytes: 0 }).start();
    for (let count = 0; count < 200; count++) {
      fill(fixture, 1);
      fixture.host.clock.jump(1);
    }
    writeToOtherLogs(fixture);
    fixture.disk.failWriteBack(file(0, suffix));
    await expectWriteErrorNoticed(fixture);
  },
);

test("a write error that the pool's own sync finds takes the folder offline", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  fixture.disk.failWriteBack(file(0, ".log"));
  writeToOtherLogs(fixture);
  await fixture.host.clock.advance(500);
  expect(fixture.store.list()[0].state).toBe("offline");
});

test("a write error in what a killed broker left unsynced is noticed after its restart", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  await fixture.restart("kill");
  fixture.disk.failWriteBack(file(0, ".log"));
  await expectWriteErrorNoticed(fixture);
});

test("a write error in a segment that a truncation keeps is noticed", async () => {
  const fixture = await new LogFixture({ segmentBytes: 1000 }).start();
  // Another log's rolls keep the background syncs busy.
  const other = fixture.store.open({ ...ORDERS, partition: 1 }, fixture.config);
  for (let count = 0; count < 30; count++)
    other.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
  fill(fixture, 15);
  fixture.disk.failWriteBack(file(0, ".log"), { staysCached: true });
  await fixture.run(fixture.log.truncateTo(10).catch(() => {}));
  await expectWriteErrorNoticed(fixture);
});

test("the pool syncs what it has no room for, and so returns to its limit", async () => {
  const fixture = await new LogFixture().start();
  writeToOtherLogs(fixture);
  await fixture.host.clock.advance(500);
  expect(openFiles(fixture)).toBe(16);
});

test("the pool closes synced files first, with no sync of its own", async () => {
  const fixture = await new LogFixture().start();
  fill(fixture, 5);
  const synced = [];
  fixture.disk.beforeChange = (operation, path) => operation === "sync" && synced.push(path);
  for (let partition = 1; partition <= 100; partition++) {
    const log = fixture.store.open({ ...ORDERS, partition }, fixture.config);
    log.appendAsLeader(buildBatch([{ value: "v" }]), { leaderEpoch: 0, origin: "client" });
    await fixture.run(log.flush());
  }
  expect(openFiles(fixture)).toBe(16);
  expect(synced.filter((path) => path.endsWith(".log"))).toHaveLength(100);
});

const MANY = 1500;
const manyLogs = (fixture) =>
  Array.from({ length: MANY }, (_, partition) =>
    fixture.store.open({ ...ORDERS, partition }, fixture.config),
  );

/** As the broker appends. Gives the most files that were open at once. */
async function writeToMany(fixture) {
  let mostOpen = 0;
  const appends = manyLogs(fixture).map((log) =>
    log.enqueue(
      buildBatch([{ value: "v" }], { producerId: 7, producerEpoch: 0, baseSequence: 0 }),
      (held) => {
        const result = log.appendAsLeader(held, { leaderEpoch: 3, origin: "client" });
        mostOpen = Math.max(mostOpen, openFiles(fixture));
        return result;
      },
    ),
  );
  return { results: await fixture.run(Promise.all(appends)), mostOpen };
}

test.each([true, false])(
  "appends to very many logs wait for syncs, and do not use up the file handles (volume syncs: %s)",
  async (reportsVolumeErrors) => {
    const fixture = new LogFixture();
    const mount = fixture.disk.mount.bind(fixture.disk);
    fixture.disk.mount = () => Object.assign(mount(), { reportsVolumeErrors });
    await fixture.start();
    const { results, mostOpen } = await writeToMany(fixture);
    expect(results.filter(({ errorCode, baseOffset }) => errorCode === 0 && baseOffset === 0)).toHaveLength(
      MANY,
    );
    expect(mostOpen).toBeLessThanOrEqual(16 + 512);
    await fixture.restart("kill");
    expect(openFiles(fixture)).toBeLessThanOrEqual(16 + 512);
  },
);

test("a write error is noticed when the pool syncs the whole volume", async () => {
  const fixture = await new LogFixture().start();
  const writing = writeToMany(fixture);
  fixture.disk.failWriteBack(file(0, ".log"));
  await writing;
  expect(fixture.store.describeDirs()[0].failure).toContain("EIO");
});

test("a clean stop of very many short logs writes no snapshots, and a power cut after it loses nothing", async () => {
  const fixture = await new LogFixture({}, { "log.max.open.files": 4096 }).start();
  await writeToMany(fixture);
  await fixture.stop("close");
  expect(fixture.files(".snapshot")).toEqual([]);
  fixture.halt("crash");
  await fixture.start();
  const states = manyLogs(fixture).map((log) => [
    log.flushedOffset,
    log.lastEpoch,
    log.activeProducers().length,
  ]);
  expect(states).toEqual(Array(MANY).fill([1, 3, 1]));
});
