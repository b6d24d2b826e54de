import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { releasePath, startWorker } from "./release.ts";

test("release paths start at the root", () => {
  expect(existsSync(releasePath("bin", "millrace.js"))).toBe(true);
});

test.each([
  ["ts", ": number"],
  ["js", ""],
])("a worker starts from a .%s file beside its caller", async (extension, annotation) => {
  const folder = mkdtempSync(releasePath("node_modules", ".worker-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const code = `import { parentPort, workerData } from "node:worker_threads";
    const doubled${annotation} = workerData * 2;
    parentPort.postMessage(doubled);`;
  writeFileSync(join(folder, "package.json"), '{"type":"module"}');
  writeFileSync(join(folder, `double.worker.${extension}`), code);
  const caller = pathToFileURL(join(folder, `caller.${extension}`)).href;
  expect(await once(startWorker("double", caller, { workerData: 21 }), "message")).toEqual([42]);
});
