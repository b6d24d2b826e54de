import { expect, test } from "vitest";
import { diffLines } from "./diff-lines.ts";

test("each line has its number in the sides that have it", () => {
  expect(diffLines(["a", "b", "c"], ["a", "x", "c"]).map(Object.values)).toEqual([
    ["a", 1, 1],
    ["b", 2, 0],
    ["x", 0, 2],
    ["c", 3, 3],
  ]);
});

test("texts that differ too much still come out whole", () => {
  const [from, to] = ["old", "new"].map((word) => Array.from({ length: 1500 }, (_, at) => `${word} ${at}`));
  const lines = diffLines(from, to);
  expect(lines.filter(({ fromLine }) => fromLine > 0).map(({ text }) => text)).toEqual(from);
  expect(lines.filter(({ toLine }) => toLine > 0).map(({ text }) => text)).toEqual(to);
});
