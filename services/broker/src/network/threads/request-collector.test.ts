import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { MAX_HOLD_MS, RequestCollector } from "./request-collector.ts";
import { SharedBlocks } from "./shared-blocks.ts";

function open(blockCount, blockBytes) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const blocks = new SharedBlocks(new SharedArrayBuffer(blockCount * blockBytes), blockBytes);
  const sent = [];
  const collector = new RequestCollector(blocks, (payload) => {
    sent.push(Buffer.from(blocks.read(payload)));
    blocks.release(payload);
  });
  return { collector, sent };
}

function frame(size) {
  const bytes = Buffer.alloc(4 + size, `${size}`);
  bytes.writeInt32BE(size);
  return bytes;
}

test("a request that comes in pieces is passed on whole, and the start of the next waits", () => {
  const { collector, sent } = open(2, 64);
  const stream = Buffer.concat([frame(30), frame(20)]);
  for (const [from, to] of [
    [0, 2],
    [2, 20],
    [20, 40],
  ])
    collector.push(stream.subarray(from, to));
  expect(sent).toEqual([frame(30)]);
  vi.advanceTimersByTime(MAX_HOLD_MS);
  expect(sent).toEqual([frame(30), stream.subarray(34, 40)]);
});

test("any bytes, cut anywhere, are passed on unchanged, whether or not there are blocks", () => {
  const part = fc.oneof(fc.nat(100).map(frame), fc.uint8Array({ maxLength: 6 }));
  fc.assert(
    fc.property(fc.array(part), fc.integer({ min: 1, max: 80 }), fc.nat(2), (parts, step, blockCount) => {
      const { collector, sent } = open(blockCount, 48);
      const stream = Buffer.concat(parts);
      for (let at = 0; at < stream.length; at += step) collector.push(stream.subarray(at, at + step));
      vi.advanceTimersByTime(MAX_HOLD_MS);
      expect(Buffer.concat(sent)).toEqual(stream);
    }),
    { seed: 1 },
  );
});
