import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { buildBatch, buildEndTxnMarker, readRecords } from "@millrace/records";
import { parseSettings, sleep } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { describe, expect, test } from "vitest";
import { ORDERS } from "../testing/log-fixture.ts";
import { MemoryDisk } from "../testing/memory-disk.ts";
import { readBatches } from "../testing/read-batches.ts";
import { openLogStore } from "./open-store.ts";

const THROTTLE = "replica.alter.log.dirs.io.max.bytes.per.second";

/** A store with the folders /a and /b, and one log in /a whose appends are synced before they count. */
class Rig {
  values = [];

  constructor(usesWriterThreads, config = {}, seed = 1) {
    this.usesWriterThreads = usesWriterThreads;
    this.host = testHost({ seed });
    // These tests open thousands of stores, whose rings of 16 MiB would be freed too late.
    this.disk = new MemoryDisk(this.host.clock, { appendRingBytes: 64 * 1024 });
    this.config = { ...DEFAULT_TOPIC_CONFIG, segmentBytes: 400, indexIntervalBytes: 100, ...config };
  }

  run = (work) => this.host.clock.run(Promise.resolve(work));
  sleep = (durationMs) => this.run(sleep(this.host.clock, durationMs));
  set = (changes) => {
    const quick = {
      "log.retention.check.interval.ms": 500,
      "log.cleaner.backoff.ms": 500,
      "log.initial.task.delay.ms": 0,
    };
    this.settings = parseSettings({ "log.dirs": "/a,/b", ...quick, ...changes });
  };
  futures = () => this.store.describeDirs().flatMap(({ futures }) => futures);
  folders = () => [...new Set(this.disk.paths().flatMap((path) => /^\/\w\/orders[^/]*/.exec(path) ?? []))];

  async start(changes = {}) {
    this.set(changes);
    const { host, usesWriterThreads } = this;
    this.store = await this.run(
      openLogStore({ host, disk: this.disk.mount(), settings: () => this.settings, usesWriterThreads }),
    );
    this.store.resumeMoves();
    const isOffline = this.store.hasOfflineFolder && !this.store.get(ORDERS.topicId, 0);
    this.log = isOffline ? undefined : await this.run(this.store.open(ORDERS, this.config));
    return this;
  }

  halt(how) {
    this.disk.beforeChange = undefined;
    if (how === "crash") this.disk.crash(this.host.random);
    else this.disk.kill();
    this.store.abandon();
  }

  async append(batch, origin = "client") {
    const { log } = this;
    const result = await log.enqueue(batch, (held) => log.appendAsLeader(held, { leaderEpoch: 0, origin }));
    if (result.errorCode === 0) log.setHighWatermark(log.endOffset);
    return result;
  }

  /** False if it was not acknowledged. */
  async write(value = `record ${this.log.endOffset}`.padEnd(40, "."), key = null) {
    const { errorCode } = await this.append(
      buildBatch([{ key, value }], { timestamp: this.host.clock.nowMs() }),
    );
    const isSynced =
      errorCode === 0 &&
      (await this.log.flush().then(
        () => true,
        () => false,
      ));
    if (isSynced) this.values.push(value);
    return isSynced;
  }

  async fill(count) {
    for (let index = 0; index < count; index++) await this.run(this.write());
  }

  async stored() {
    return [...readRecords(await this.run(readBatches(this.log)))].map(({ value }) => String(value));
  }

  async settle() {
    for (let round = 0; this.futures().length > 0; round++) {
      expect(round, "the move ends").toBeLessThan(1000);
      await this.sleep(100);
    }
    await this.sleep(100);
  }

  async move(path = "/b") {
    this.store.move(ORDERS, path);
    await this.settle();
  }

  /** Starts a move that has copied only part of the log, and stands still until `finishMove`. */
  async beginMove(path = "/b") {
    this.set({ [THROTTLE]: 1000 });
    this.store.move(ORDERS, path);
    await this.sleep(1000);
    this.set({ [THROTTLE]: 0 });
    await this.sleep(1000);
    expect(this.futures()[0].sizeBytes).toBeGreaterThan(0);
  }

  async finishMove() {
    this.set({});
    await this.settle();
  }

  /** The log is in this folder alone, and is the same after a power cut. */
  async expectOnlyIn(logDir, values = this.values) {
    for (const restarts of [false, true]) {
      if (restarts) {
        this.halt("crash");
        await this.start();
      }
      expect([this.log.logDir, this.log.damage]).toEqual([logDir, undefined]);
      expect(await this.stored()).toEqual(values);
      await this.sleep(100);
      expect(this.folders()).toEqual([`${logDir}/orders-0`]);
    }
  }
}

describe.for([false, true])("with writer threads: %s", (usesWriterThreads) => {
  async function filled(config = {}, count = 20, seed = 1) {
    const rig = await new Rig(usesWriterThreads, config, seed).start();
    await rig.fill(count);
    return rig;
  }

  test("a log moves, and back, while every append and read succeeds", async () => {
    const rig = await filled();
    for (const path of ["/b", "/a", "/b"]) {
      rig.store.move(ORDERS, path);
      while (rig.futures().length > 0) {
        const [isWritten, bytes] = await rig.run(Promise.all([rig.write(), readBatches(rig.log)]));
        expect(isWritten).toBe(true);
        expect([...readRecords(bytes)].length).toBeGreaterThanOrEqual(rig.values.length - 1);
      }
      await rig.fill(2);
      expect(rig.log.logDir).toBe(path);
    }
    await rig.expectOnlyIn("/b");
  });

  test("an empty log moves", async () => {
    const rig = await filled({}, 0);
    await rig.move();
    await rig.fill(1);
    await rig.expectOnlyIn("/b");
  });

  test("producers, aborted transactions, the start offset and set-aside files come along", async () => {
    const rig = await filled({}, 6);
    const producer = { producerId: 7, producerEpoch: 0, timestamp: 1 };
    const batch = (baseSequence) =>
      buildBatch([{ value: "x" }], { ...producer, baseSequence, transactional: true });
    await rig.run(rig.append(batch(0)));
    await rig.run(
      rig.append(buildEndTxnMarker({ ...producer, coordinatorEpoch: 0, committed: false }), "coordinator"),
    );
    await rig.run(rig.append(batch(1)));
    await rig.fill(6);
    await rig.run(rig.log.truncateTo(14, { keepAside: true }));
    rig.log.advanceStartOffset(2);
    await rig.move();
    for (const restarts of [false, true]) {
      if (restarts) {
        rig.halt("crash");
        await rig.start();
      }
      const { log } = rig;
      expect([log.logDir, log.startOffset, log.lastStableOffset, log.endOffset]).toEqual(["/b", 2, 8, 14]);
      expect(await rig.run(log.abortedTransactions(2, 14))).toEqual([{ producerId: 7, firstOffset: 6 }]);
      expect(await rig.run(rig.append(batch(1)))).toMatchObject({ isDuplicate: true, baseOffset: 8 });
      expect(await rig.run(rig.store.findSetAside(() => true))).toMatchObject([
        { kind: "cut", path: expect.stringMatching(/^\/b/) },
      ]);
    }
  });

  test("the throttle bounds the rate, and the future shows how far it is", async () => {
    const rig = await filled({}, 40);
    rig.set({ [THROTTLE]: 1000 });
    rig.store.move(ORDERS, "/b");
    await rig.sleep(2000);
    const [{ sizeBytes, offsetLag, path }] = rig.futures();
    expect(path).toMatch(/^\/b\/orders-0\.[0-9a-f]{32}-future$/);
    expect(sizeBytes).toBeGreaterThan(1000);
    expect(sizeBytes).toBeLessThanOrEqual(2512);
    expect(offsetLag).toBe(40 - Math.floor((40 * sizeBytes) / rig.log.sizeBytes));
    expect(await rig.run(rig.store.findSetAside(() => true))).toEqual([]);
    await rig.settle();
    await rig.expectOnlyIn("/b");
  });

  test("a truncation replaces what had been copied after it, and keeps what came before", async () => {
    const rig = await filled();
    await rig.beginMove();
    await rig.run(rig.log.truncateTo(4));
    expect(rig.futures()[0].sizeBytes).toBeGreaterThan(0);
    rig.values.length = 4;
    for (let index = 0; index < 16; index++) await rig.run(rig.write(`other ${index}`.padEnd(40, ".")));
    await rig.finishMove();
    await rig.expectOnlyIn("/b");
  });

  test("a log that is emptied meanwhile arrives with its new start", async () => {
    const rig = await filled();
    await rig.beginMove();
    await rig.run(rig.log.truncateFully(100));
    rig.values = [];
    await rig.fill(5);
    await rig.finishMove();
    await rig.expectOnlyIn("/b");
    expect(rig.log.startOffset).toBe(100);
  });

  test("segments that retention deletes meanwhile do not come back", async () => {
    const rig = await filled();
    await rig.beginMove();
    rig.log.configure({ ...rig.config, retentionBytes: 800 });
    await rig.sleep(2000);
    const kept = rig.values.slice(rig.log.startOffset);
    expect(kept.length).toBeLessThan(12);
    await rig.finishMove();
    await rig.expectOnlyIn("/b", kept);
  });

  test.for(Array.from({ length: 20 }, (_, index) => 500 + 3 * index))(
    "compaction that is under way after %i ms gives way to a move, and goes on afterwards",
    async (afterMs) => {
      const rig = await filled({ cleanupPolicy: ["compact"], minCleanableDirtyRatio: 0 }, 0);
      const startedMs = rig.host.clock.monotonicMs();
      for (let index = 0; index < 19; index++) await rig.run(rig.write(`${index}`.padEnd(40, "."), "key"));
      await rig.sleep(startedMs + afterMs - rig.host.clock.monotonicMs());
      await rig.move();
      await rig.sleep(2000);
      await rig.expectOnlyIn("/b", rig.values.slice(-2));
    },
  );

  test("naming the log's own folder cancels a move, and so does removing the log", async () => {
    const rig = await filled();
    await rig.beginMove();
    await rig.move("/a");
    await rig.expectOnlyIn("/a");
    await rig.beginMove();
    await rig.run(rig.store.remove(ORDERS.topicId, 0));
    await rig.sleep(1000);
    expect([rig.futures(), rig.folders()]).toEqual([[], []]);
  });

  test("a clean restart takes a move up again", async () => {
    const rig = await filled();
    await rig.beginMove();
    await rig.run(rig.store.close({ markClean: true }));
    await rig.start();
    expect(rig.store.wasCleanShutdown).toBe(true);
    await rig.settle();
    await rig.expectOnlyIn("/b");
  });

  test("the partial copy of a log whose disk is gone is set aside, and never served", async () => {
    const rig = await filled();
    await rig.beginMove();
    rig.halt("kill");
    rig.disk.mount().unlink("/a");
    await rig.start();
    expect(rig.log.endOffset).toBe(0);
    expect(await rig.run(rig.store.findSetAside(() => true))).toMatchObject([
      { kind: "stray", topic: "orders" },
    ]);
  });

  test("a target with too little room is refused, and one that fills meanwhile is left alone", async () => {
    const rig = await filled();
    await rig.beginMove();
    rig.disk.setCapacity(rig.disk.usedBytes + 1000);
    await rig.finishMove();
    expect([rig.log.logDir, rig.store.isFull("/b"), rig.folders()]).toEqual(["/a", false, ["/a/orders-0"]]);
    rig.disk.setCapacity(rig.disk.usedBytes + 1000);
    expect(() => rig.store.move(ORDERS, "/b")).toThrow("/b has no room for orders-0");
  });

  test("a new log goes to the folder that was asked for", async () => {
    const rig = await filled();
    const id = { ...ORDERS, partition: 1 };
    rig.store.preferFolder(id, "/a");
    expect((await rig.run(rig.store.open(id, rig.config))).logDir).toBe("/a");
  });

  /** Moves a log under appends, and strikes before the disk's nth change. False if the move needs fewer. */
  async function strikeAt(rig, step, strike) {
    let changes = 0;
    rig.disk.beforeChange = (operation, path) => {
      if (++changes === step) strike(operation, path);
    };
    const writing = async () => {
      while (changes < step && rig.futures().length > 0 && (await rig.write()))
        await sleep(rig.host.clock, 60);
    };
    rig.store.move(ORDERS, "/b");
    void writing();
    while (changes < step && rig.futures().length > 0) await rig.sleep(5);
    if (changes < step) return false;
    await rig.sleep(500);
    return true;
  }

  async function atEveryStep(strike, check) {
    let step = 1;
    for (; ; step++) {
      const rig = await filled({}, 4, step);
      if (!(await strikeAt(rig, step, (...change) => strike(rig, ...change)))) break;
      await check(rig).catch((error) =>
        Promise.reject(Object.assign(error, { message: `At step ${step}: ${error.message}` })),
      );
    }
    expect(step).toBeGreaterThan(50);
  }

  /** A write that was cut short may be there too. */
  async function expectNothingLost(rig) {
    expect(rig.log.damage).toBeUndefined();
    const stored = await rig.stored();
    expect(stored.slice(0, rig.values.length)).toEqual(rig.values);
    rig.values = stored;
    await rig.fill(1);
    await rig.settle();
    await rig.expectOnlyIn(rig.log.logDir);
  }

  test.for(["kill", "crash"])("nothing is lost by a %s at any step", (how) =>
    atEveryStep(
      (rig) => rig.halt(how),
      async (rig) => expectNothingLost(await rig.start()),
    ),
  );

  test.for(["/a", "/b"])("nothing is lost when %s fails at any step, and is repaired later", (failed) =>
    atEveryStep(
      (rig) => rig.disk.failFolder(failed),
      async (rig) => {
        // Whichever copy is served without the failed folder must be whole, and must win once that is back.
        for (const isRestarted of [false, true]) {
          if (isRestarted) await rig.start();
          const log = rig.store.get(ORDERS.topicId, 0);
          if (log !== undefined && log.logDir !== failed) {
            const stored = await rig.stored();
            expect(stored.slice(0, rig.values.length)).toEqual(rig.values);
            rig.values = stored;
            expect(await rig.run(rig.write())).toBe(true);
          }
          rig.halt("kill");
        }
        rig.disk.healFolders();
        await expectNothingLost(await rig.start());
      },
    ),
  );

  test("nothing is lost when the target fails for good before the log has moved", () =>
    atEveryStep(
      (rig, operation, path) => {
        // From the old folder's rename on, the log is the target's, and fails with it like any other.
        rig.isMoved =
          !rig.folders().includes("/a/orders-0") || (operation === "rename" && path === "/a/orders-0");
        rig.disk.failFolder("/b");
      },
      async (rig) => {
        if (rig.isMoved) return;
        rig.halt("kill");
        await rig.start({ "log.dirs": "/a" });
        expect((await rig.stored()).slice(0, rig.values.length)).toEqual(rig.values);
      },
    ));

  test("nothing is lost when the disks fill at any step", () =>
    atEveryStep(
      (rig) => rig.disk.setCapacity(rig.disk.usedBytes),
      async (rig) => {
        rig.disk.setCapacity(Number.POSITIVE_INFINITY);
        await rig.sleep(3000);
        expect(rig.store.hasOfflineFolder).toBe(false);
        await expectNothingLost(rig);
      },
    ));

  test("a target that hangs at any step holds appends up only for a while, unless the commit has begun", () =>
    atEveryStep(
      (rig) => {
        rig.heal = rig.disk.hangFolder("/b");
      },
      async (rig) => {
        const writing = rig.write();
        const isWritten = await rig.run(Promise.race([writing, sleep(rig.host.clock, 5000)]));
        const isCommitting = rig.disk.paths().includes("/a/orders-0/moved") || rig.log.logDir === "/b";
        const hasBegun = rig.disk.paths().includes("/b/replication-offset-checkpoint");
        if (!isWritten) expect(isCommitting || hasBegun).toBe(true);
        if (!isWritten && usesWriterThreads) expect(rig.store.isStalled(ORDERS)).toBe(true);
        rig.heal();
        expect(await rig.run(writing)).toBe(true);
        await rig.settle();
        await rig.expectOnlyIn("/b");
      },
    ));
});
