import { parseSettings } from "@millrace/runtime";
import { expect, test } from "vitest";
import { ioThreadCount, networkThreadCount } from "./thread-counts.ts";

const counts = (given, cores) =>
  [networkThreadCount, ioThreadCount].map((count) => count(parseSettings(given), cores));

test("the numbers of threads follow the cores, unless they are set", () => {
  expect([1, 2, 4, 8, 64].map((cores) => counts({}, cores))).toEqual([
    [0, 0],
    [1, 1],
    [1, 2],
    [2, 4],
    [4, 8],
  ]);
  expect(counts({ "num.network.threads": 3, "num.io.threads": 0 }, 2)).toEqual([3, 0]);
});
