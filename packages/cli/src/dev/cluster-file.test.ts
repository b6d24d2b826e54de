import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { removeStaleClusterFile } from "./cluster-file.ts";

test("a cluster.json in the data folder is removed only if an earlier run wrote it", () => {
  const folder = mkdtempSync(join(tmpdir(), "millrace-cluster-file-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, "cluster.json");
  writeFileSync(path, '{"nodes":3}');
  expect(() => removeStaleClusterFile(path)).toThrow("is not Millrace's");
  expect(readFileSync(path, "utf8")).toBe('{"nodes":3}');
  for (const ours of ["", JSON.stringify({ bootstrap: "localhost:9092", processes: [] })]) {
    writeFileSync(path, ours);
    removeStaleClusterFile(path);
    expect(existsSync(path)).toBe(false);
  }
});
