import { testHost } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { AppendBuffer } from "./append-buffer.ts";

test("copies stay intact, in whatever order they are released", () => {
  const { random } = testHost({ seed: 1 });
  const below = (limit) => Math.floor(random.fraction() * limit);
  const buffer = new AppendBuffer(1000);
  const held = [];
  let sharedCount = 0;
  for (let step = 0; step < 20_000; step++) {
    if (held.length > below(12)) {
      const [{ copy, original }] = held.splice(random.fraction() < 0.7 ? 0 : below(held.length), 1);
      expect(copy.bytes.equals(original)).toBe(true);
      copy.release();
    } else {
      const original = Buffer.alloc(below(random.fraction() < 0.02 ? 1500 : 200), step % 256);
      const copy = buffer.hold(original);
      if (copy.bytes.buffer instanceof SharedArrayBuffer) sharedCount++;
      held.push({ copy, original });
    }
  }
  for (const { copy } of held) copy.release();
  expect(buffer.heldBytes).toBe(0);
  expect(sharedCount).toBeGreaterThan(5000);
});

test("it asks senders to hold back at 16 MiB, and refuses at 256 MiB", () => {
  const buffer = new AppendBuffer();
  const hold = (count) => Array.from({ length: count }, () => buffer.hold(Buffer.alloc(0)));
  hold(16 * 1024 - 1);
  expect(buffer.isBacklogged).toBe(false);
  const [first] = hold(240 * 1024 + 1);
  expect(buffer.isBacklogged).toBe(true);
  expect(hold(1)).toEqual([undefined]);
  first.release();
  expect(hold(1)).not.toEqual([undefined]);
});
