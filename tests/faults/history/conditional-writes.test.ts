import { expect, test } from "vitest";
import { conditionalViolations } from "./conditional-writes.ts";

const WRITES = [
  { value: "a", expectedOffset: 0, outcome: "written" },
  { value: "b", expectedOffset: 0, outcome: "conflict", endOffset: 1 },
  { value: "c", expectedOffset: 1, outcome: "unknown" },
  { value: "d", expectedOffset: 1, outcome: "failed" },
];

test.each([
  [["a"], []],
  [["a", "c"], []],
  [["a", "b"], ["misplaced conditional write"]],
  [["a", "d"], ["refused conditional write"]],
  [[], ["lost conditional write", "false conflict"]],
])("a log of %j shows %j", (stored, kinds) => {
  expect(conditionalViolations(WRITES, stored).map((problem) => problem.split(":")[0])).toEqual(kinds);
});
