import { buildBatch } from "@millrace/records";
import { parseSettings, sleep } from "@millrace/runtime";
import { LogFixture } from "@millrace/storage/testing";
import { expect, test } from "vitest";
import { MemoryBucket } from "../testing/memory-bucket.ts";
import { RemoteLogManager } from "./remote-log-manager.ts";

const MIB = 1024 * 1024;
const BATCH_COUNT = 96;

/** 24 MiB that are only in a store whose every read takes 50 ms of simulated time. */
async function remoteBacklog(given) {
  const fixture = new LogFixture(
    { remoteStorageEnable: true, localRetentionBytes: 0, segmentBytes: 16 * MIB },
    { "log.retention.check.interval.ms": 1000 },
  );
  const { host, log, config } = await fixture.start();
  const batch = buildBatch([{ value: Buffer.alloc(MIB / 4 - 100) }], { timestamp: host.clock.nowMs() });
  for (let count = 0; count < BATCH_COUNT; count++)
    log.appendAsLeader(batch, { leaderEpoch: 0, origin: "client" });
  log.setHighWatermark(log.endOffset);
  const store = new MemoryBucket(host).open(host);
  const requested = [];
  const getRange = store.getRange.bind(store);
  store.getRange = async (key, position, length) => {
    requested.push(length);
    await sleep(host.clock, 50);
    return getRange(key, position, length);
  };
  const settings = parseSettings({ "remote.log.manager.task.interval.ms": 1000, ...given });
  const manager = new RemoteLogManager({
    host,
    store,
    settings: () => settings,
    cluster: { removesDeletedTopics: () => false },
  });
  manager.lead({ log, config, leaderEpoch: 0, uncleanEpoch: 0, isActive: true, notifyOffsetsChanged() {} });
  await host.clock.advanceUntil(() => log.localStartOffset === BATCH_COUNT);
  let peakBytes = 0;
  const read = async (from, below) => {
    for (let offset = from; offset < below; ) {
      const slice = await log.read({ offset, below, maxBytes: MIB, atLeastOne: true });
      const bytes = Buffer.allocUnsafe(slice.length);
      await slice.readInto(bytes);
      expect(Number(bytes.readBigInt64BE())).toBe(offset);
      peakBytes = Math.max(peakBytes, host.metrics.samples("millrace_remote_cache_bytes")[0].value);
      slice.release();
      offset = slice.nextOffset;
    }
  };
  return { fixture, host, log, read, requested, peakBytes: () => peakBytes };
}

test("a seek fetches one block, and a sequential reader waits for few requests and fetches nothing twice", async () => {
  const { fixture, host, read, requested } = await remoteBacklog({});
  await fixture.run(read(0, 1));
  expect(requested).toHaveLength(1);
  const startedMs = host.clock.monotonicMs();
  await fixture.run(read(0, BATCH_COUNT));
  expect(host.clock.monotonicMs() - startedMs).toBeLessThanOrEqual(4 * 50);
  expect(requested.reduce((sum, length) => sum + length)).toBeLessThanOrEqual(24 * MIB);
  expect(requested.length).toBeLessThanOrEqual(9);
});

test("more readers than the cache has room for all finish within it, and a slice outlives its block", async () => {
  const { fixture, log, read, peakBytes } = await remoteBacklog({ "remote.log.cache.bytes": 3 * MIB });
  const held = await fixture.run(log.read({ offset: 1, below: 2, maxBytes: MIB, atLeastOne: true }));
  await fixture.host.clock.advance(6000);
  await fixture.run(Promise.all([1, 2, 3, 4, 5].map((index) => read(16 * index, 16 * index + 16))));
  expect(peakBytes()).toBeLessThanOrEqual(3 * MIB);
  expect(held.isCached()).toBe(false);
  const bytes = Buffer.alloc(8);
  await fixture.run(held.readInto(bytes));
  expect(bytes.readBigInt64BE()).toBe(1n);
});
