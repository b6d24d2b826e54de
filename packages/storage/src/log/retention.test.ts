import { sleep } from "@millrace/runtime";
import { expect, test } from "vitest";
import { fill, LogFixture, ORDERS, put } from "../testing/log-fixture.ts";

const start = (config) =>
  new LogFixture({ segmentBytes: 1000, ...config }, { "log.retention.check.interval.ms": 1000 }).start();

test("old segments are deleted up to the high watermark, and their files after the delay", async () => {
  const fixture = await start({ retentionMs: 5000, fileDeleteDelayMs: 10_000 });
  const moves = [];
  fixture.store.listen({ onStartOffsetMoved: (log) => moves.push(log.startOffset) });
  fill(fixture, 35);
  fixture.log.setHighWatermark(25);
  await fixture.host.clock.advance(4500);
  expect(fixture.log.startOffset).toBe(0);
  await fixture.host.clock.advance(2000);
  expect([moves, fixture.files(".log.deleted").length]).toEqual([[20], 2]);

  fixture.log.setHighWatermark(35);
  await fixture.host.clock.advance(13_000);
  expect([fixture.files(".log"), fixture.files(".deleted")]).toEqual([
    ["/a/orders-0/00000000000000000035.log"],
    [],
  ]);
  await fixture.restart("crash");
  expect(fixture.log).toMatchObject({ startOffset: 35, endOffset: 35, lastEpoch: 0, damage: undefined });
});

test("a log is trimmed to no less than retention.bytes", async () => {
  const fixture = await start({ retentionBytes: 1600 });
  fill(fixture, 45);
  await fixture.host.clock.advance(1100);
  expect([fixture.log.startOffset, fixture.log.sizeBytes]).toEqual([20, 2500]);
});

test("a moved start offset outlasts a power cut, and frees segments under any policy", async () => {
  const fixture = await start({ cleanupPolicy: ["compact"], retentionMs: 1 });
  fill(fixture, 35);
  fixture.log.setHighWatermark(24);
  fixture.log.advanceStartOffset(30);
  await fixture.run(Promise.all([fixture.log.flush(), fixture.store.checkpoint()]));
  await fixture.restart("crash");
  expect(fixture.log.startOffset).toBe(24);
  expect(fixture.log.read({ offset: 23, below: 35, maxBytes: 500, atLeastOne: true }).length).toBe(0);
  await fixture.host.clock.advance(1100);
  expect([fixture.log.startOffset, fixture.log.segmentCount]).toEqual([24, 2]);
});

test("nothing is deleted from a log whose config is not known yet", async () => {
  const fixture = await start({ retentionMs: -1 });
  fill(fixture, 35);
  await fixture.restart("close");
  fixture.host.clock.jump(365 * 86_400_000);
  await fixture.host.clock.advance(3000);
  expect(fixture.store.get(ORDERS.topicId, 0).startOffset).toBe(0);
});

test("a tiered log that rolls faster than its disk syncs gets a snapshot at every segment", async () => {
  const fixture = await new LogFixture({ segmentBytes: 200, remoteStorageEnable: true }).start();
  fixture.disk.slowdownMs = 50;
  for (let count = 0; count < 20; count++) put(fixture, null, "x".repeat(60));
  await fixture.run(sleep(fixture.host.clock, 5000));
  const offsetsOf = (suffix) => fixture.files(suffix).map((path) => Number(/(\d+)\.\w+$/.exec(path)[1]));
  expect(offsetsOf(".log")).toHaveLength(20);
  expect(offsetsOf(".snapshot")).toEqual(offsetsOf(".log").slice(1));
});
