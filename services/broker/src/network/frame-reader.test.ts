import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameReader } from "./frame-reader.ts";
import { MemoryPool } from "./memory-pool.ts";

const MIB = 1024 * 1024;

function framed(payload, size = payload.length) {
  const prefix = Buffer.alloc(4);
  prefix.writeInt32BE(size);
  return Buffer.concat([prefix, payload]);
}

function open(accepts = () => true) {
  const memory = new MemoryPool(64 * MIB);
  const sink = {
    maxFrameBytes: 100 * MIB,
    frames: [],
    badSizes: [],
    offer: (frame) => accepts() && sink.frames.push(Buffer.from(frame)) > 0,
    onBadSize: (size) => sink.badSizes.push(size),
  };
  return { memory, sink, reader: new FrameReader(memory, sink) };
}

test("however a stream is cut, and whenever frames are not accepted, each comes out once and in order", () => {
  const size = fc.oneof(fc.nat(20), fc.nat(300_000));
  const cut = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 200_000 }));
  const property = fc.property(
    fc.array(size, { maxLength: 8 }),
    fc.infiniteStream(cut),
    fc.infiniteStream(fc.boolean()),
    (sizes, cuts, coins) => {
      const payloads = sizes.map((length, i) => Buffer.alloc(length, `frame ${i} `));
      const stream = Buffer.concat(payloads.map((payload) => framed(payload)));
      const { memory, sink, reader } = open(() => coins.next().value);
      const scratch = Buffer.alloc(128 * 1024);
      for (let at = 0, target = scratch; at < stream.length; ) {
        const count = stream.copy(target, 0, at, at + cuts.next().value);
        at += count;
        if (target === scratch) reader.push(scratch.subarray(0, count));
        else reader.fill(count);
        scratch.fill(0xee, 0, count > scratch.length ? 0 : count);
        target = reader.window() ?? scratch;
        if (coins.next().value) reader.resume();
      }
      while (sink.frames.length < payloads.length) reader.resume();
      expect(sink.frames.map((frame, i) => frame.equals(payloads[i]))).toEqual(payloads.map(() => true));
      expect(memory.usedBytes).toBe(0);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a declared size takes no memory before its bytes come", () => {
  const { memory, reader } = open();
  reader.push(framed(Buffer.alloc(100), 100 * MIB));
  expect(memory.usedBytes).toBe(4096);
  reader.release();
  expect(memory.usedBytes).toBe(0);
});

test("the rest of a large frame is read straight into its place", () => {
  const { reader } = open();
  reader.push(framed(Buffer.alloc(128 * 1024), MIB));
  expect(reader.window()).toHaveLength(MIB - 128 * 1024);
});

test.each([-1, 100 * MIB + 1])("nothing is read after a size of %i", (size) => {
  const { sink, reader } = open();
  reader.push(Buffer.concat([framed(Buffer.of(1)), framed(Buffer.alloc(0), size), framed(Buffer.of(2))]));
  expect([sink.frames, sink.badSizes]).toEqual([[Buffer.of(1)], [size]]);
});
