import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { buildBatch, readRecords } from "@millrace/records";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost, until } from "@millrace/runtime/testing";
import { afterEach, beforeEach, expect, test } from "vitest";
import { createSystemDisk, inspectPartition, inspectSegment, openLogStore } from "../index.ts";
import { ORDERS } from "../testing/log-fixture.ts";
import { readBatches } from "../testing/read-batches.ts";

let dir: string;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), "millrace-storage-"));
});
afterEach(() => rmSync(dir, { recursive: true }));

function open(given = {}, usesWriterThreads = false) {
  const settings = parseSettings({ "log.dirs": dir, ...given });
  return openLogStore({
    host: testHost({ clock: systemClock }),
    disk: createSystemDisk(),
    settings: () => settings,
    usesWriterThreads,
  });
}

function append(log, value, key = null) {
  const batch = buildBatch([{ key, value }], { timestamp: Date.now() });
  expect(log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" }).errorCode).toBe(0);
}

const values = (bytes) => [...readRecords(bytes)].map((record) => String(record.value));

test("real files are truncated under a reader, compacted in a thread, and read again after a restart", async () => {
  const config = { ...DEFAULT_TOPIC_CONFIG, segmentBytes: 1000, cleanupPolicy: ["compact"] };
  let store = await open({ "log.cleaner.backoff.ms": 10 });
  let log = store.open(ORDERS, config);
  for (let index = 0; index < 100; index++) append(log, `v${index}`, `k${index % 2}`);
  const slice = await log.read({ offset: 99, below: 100, maxBytes: 1000, atLeastOne: true });
  await log.truncateTo(99);
  append(log, "new", "k1");
  const sent = Buffer.alloc(slice.length);
  readSync(slice.fd, sent, 0, slice.length, slice.position);
  slice.release();
  expect(values(sent)).toEqual(["v99"]);

  log.setHighWatermark(100);
  // The last two values of the closed segments, and the active one. It may take more than one pass.
  const before = [...Array.from({ length: 10 }, (_, index) => `v${89 + index}`), "new"];
  await until(async () => values(await readBatches(log)).join() === before.join());
  await store.close({ markClean: true });

  store = await open();
  log = store.open(ORDERS, config);
  expect([store.wasCleanShutdown, log.highWatermark]).toEqual([true, 100]);
  expect(values(await readBatches(log))).toEqual(before);
  const disk = createSystemDisk();
  const folder = inspectPartition(disk, join(dir, "orders-0"));
  const inspected = folder.segments.flatMap(({ path }) =>
    Array.from(inspectSegment(disk, path), (item) => values(item.batch)),
  );
  expect([folder.topicId, inspected.flat()]).toEqual([ORDERS.topicId, before]);
  await store.remove(ORDERS.topicId, 0);
  await store.close({ markClean: true });
  expect(readdirSync(dir).filter((name) => name.startsWith("orders"))).toEqual([]);
});

test("a folder is refused while another process holds it, and is free once that process is killed", async () => {
  const script = `import { createSystemDisk } from ${JSON.stringify(new URL("./system-disk.ts", import.meta.url).href)};
    createSystemDisk().lock(process.argv[1]);
    console.log("locked");
    process.stdin.resume();`;
  const holder = spawn(process.execPath, [
    "--import",
    "tsx",
    "--input-type=module",
    "-e",
    script,
    join(dir, ".lock"),
  ]);
  try {
    await once(holder.stdout, "data");
    await expect(open()).rejects.toThrow(`log.dirs: ${dir} is in use by another broker.`);
  } finally {
    holder.kill("SIGKILL");
    await once(holder, "exit");
  }
  const store = await open();
  await expect(open()).rejects.toThrow("in use");
  await store.close({ markClean: false });
});

test.runIf(process.platform === "linux")("a read of data that is not in the page cache says so", async () => {
  const path = join(dir, "file");
  const file = createSystemDisk().open(path, "write");
  file.write(Buffer.alloc(1 << 20, 7), 0);
  const into = Buffer.alloc(100);
  expect([file.isCached(5000, 500_000), file.readCached(into, 5000), into[99]]).toEqual([true, true, 7]);

  await file.sync();
  execFileSync("dd", [`if=${path}`, "iflag=nocache", "count=0", "status=none"]);
  // A file system that lives in memory cannot drop its pages.
  const staysCached = statfsSync(dir).type === 0x0102_1994;
  expect(file.isCached(5000, 500_000)).toBe(staysCached);
  expect(await file.read(into.fill(0), 900_000)).toBe(100);
  expect([into[0], file.isCached(900_000, 100)]).toEqual([7, true]);
  file.close();
});

test("a real writer thread appends, rolls, compacts, and passes on the system's errors", async () => {
  const config = {
    ...DEFAULT_TOPIC_CONFIG,
    segmentBytes: 20_000,
    indexIntervalBytes: 0,
    cleanupPolicy: ["compact"],
  };
  let store = await open({ "log.cleaner.backoff.ms": 10 }, true);
  let log = await store.open(ORDERS, config);
  const appendLater = (index) =>
    log.enqueue(buildBatch([{ key: `k${index % 2}`, value: `v${index}` }]), (held) =>
      log.appendAsLeader(held, { leaderEpoch: 0, origin: "client" }),
    );
  const results = await Promise.all(Array.from({ length: 600 }, (_, index) => appendLater(index)));
  expect(results.map(({ baseOffset }) => baseOffset)).toEqual([...results.keys()]);
  log.setHighWatermark(600);
  await until(() => log.sizeBytes < 20_000);
  const kept = values(await readBatches(log));
  expect(kept.at(-1)).toBe("v599");
  await store.close({ markClean: true });

  store = await open({}, true);
  log = store.open(ORDERS, config);
  expect(values(await readBatches(log)).at(-1)).toBe("v599");
  rmSync(join(dir, "orders-0"), { recursive: true });
  await expect(store.remove(ORDERS.topicId, 0)).rejects.toThrow("ENOENT");
  expect(store.hasOfflineFolder).toBe(true);
  await store.close({ markClean: true });
}, 30_000);
