import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { differingPartitions } from "./replicas.ts";

function logDir(files) {
  const folder = mkdtempSync(join(tmpdir(), "millrace-replicas-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

test("replicas differ by a changed byte, a short log or a missing folder, but not by where segments end", () => {
  const one = logDir({
    "same-0/0.log": "ab",
    "changed-0/0.log": "ab",
    "missing-0/0.log": "ab",
    "short-0/0.log": "ab",
  });
  const other = logDir({
    "same-0/0.log": "a",
    "same-0/1.log": "b",
    "changed-0/0.log": "ac",
    "short-0/0.log": "a",
  });
  expect(differingPartitions([one, other]).sort()).toEqual(["changed-0", "missing-0", "short-0"]);
});
