import { expect, test } from "vitest";
import { joinBatches } from "./read-batches.ts";

const read = Buffer.alloc(8, "abcdefgh");
const part = (start, end) => read.subarray(start, end);

test.for([
  [[part(1, 3), part(3, 7)], "bcdefg", true],
  [[part(0, 3), part(4, 8)], "abcefgh", false],
  [[part(0, 4), Buffer.alloc(8, "ABCDEFGH").subarray(4)], "abcdEFGH", false],
  [[part(0, 1), part(1, 2)], "ab", false],
  [[], "", false],
])("batches are joined in place only where that is right, case %#", ([batches, text, isInPlace]) => {
  const joined = joinBatches(batches);
  expect([String(joined), joined.buffer === read.buffer]).toEqual([text, isInPlace]);
});
