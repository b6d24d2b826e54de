import { readFileSync } from "node:fs";
import { releasePath } from "@millrace/runtime";
import { expect, it } from "vitest";
import { filesIn } from "./repository-files.ts";

// Test files share a worker's modules, so a replaced module would reach whichever files happen to run next.
it("no test replaces a module", () => {
  const files = filesIn(releasePath("."), /\.test\.tsx?$/);
  expect(files.length).toBeGreaterThan(100);
  expect(files.filter((file) => /\bvi\.(mock|doMock)\(/.test(readFileSync(file, "utf8")))).toEqual([]);
});
