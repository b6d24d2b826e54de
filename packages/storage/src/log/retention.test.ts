import { expect, test } from "vitest";
import { fill, ORDERS, Rig } from "../testing/rig.ts";

const start = (config) =>
  new Rig({ segmentBytes: 1000, ...config }, { "log.retention.check.interval.ms": 1000 }).start();

test("old segments are deleted up to the high watermark, and their files after the delay", async () => {
  const rig = await start({ retentionMs: 5000, fileDeleteDelayMs: 10_000 });
  const moves = [];
  rig.store.listen({ onStartOffsetMoved: (log) => moves.push(log.startOffset) });
  fill(rig, 35);
  rig.log.setHighWatermark(25);
  await rig.host.clock.advance(4500);
  expect(rig.log.startOffset).toBe(0);
  await rig.host.clock.advance(2000);
  expect([moves, rig.files(".log.deleted").length]).toEqual([[20], 2]);

  rig.log.setHighWatermark(35);
  await rig.host.clock.advance(13_000);
  expect([rig.files(".log"), rig.files(".deleted")]).toEqual([["/a/orders-0/00000000000000000035.log"], []]);
  await rig.restart("crash");
  expect(rig.log).toMatchObject({ startOffset: 35, endOffset: 35, lastEpoch: 0, damage: undefined });
});

test("a log is trimmed to no less than retention.bytes", async () => {
  const rig = await start({ retentionBytes: 1600 });
  fill(rig, 45);
  await rig.host.clock.advance(1100);
  expect([rig.log.startOffset, rig.log.sizeBytes]).toEqual([20, 2500]);
});

test("a moved start offset outlasts a power cut, and frees segments under any policy", async () => {
  const rig = await start({ cleanupPolicy: ["compact"], retentionMs: 1 });
  fill(rig, 35);
  rig.log.setHighWatermark(24);
  rig.log.advanceStartOffset(30);
  await rig.run(Promise.all([rig.log.flush(), rig.store.checkpoint()]));
  await rig.restart("crash");
  expect(rig.log.startOffset).toBe(24);
  expect(rig.log.read({ offset: 23, below: 35, maxBytes: 500, atLeastOne: true }).length).toBe(0);
  await rig.host.clock.advance(1100);
  expect([rig.log.startOffset, rig.log.segmentCount]).toEqual([24, 2]);
});

test("nothing is deleted from a log whose config is not known yet", async () => {
  const rig = await start({ retentionMs: -1 });
  fill(rig, 35);
  await rig.restart("close");
  rig.host.clock.jump(365 * 86_400_000);
  await rig.host.clock.advance(3000);
  expect(rig.store.get(ORDERS.topicId, 0).startOffset).toBe(0);
});
