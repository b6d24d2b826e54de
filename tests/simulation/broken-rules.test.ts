import { readFileSync } from "node:fs";
import { releasePath } from "@millrace/runtime";
import { expect, test } from "vitest";
import { BREAKS } from "./broken-rules.ts";

test("every broken rule still finds the code that it edits", () => {
  const stale = Object.entries(BREAKS).filter(([, { edits }]) =>
    edits.some(({ file, from }) => !readFileSync(releasePath(file), "utf8").includes(from)),
  );
  expect(stale.map(([name]) => name)).toEqual([]);
});
