import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { chooseStore, recordChoice } from "./store-choice.ts";

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "millrace-store-"));
});
afterEach(() => rmSync(folder, { recursive: true }));

test("a folder keeps the store that it was made with", () => {
  expect(chooseStore(folder, undefined, false)).toBeUndefined();
  recordChoice(folder, { store: "zookeeper" });
  expect(chooseStore(folder, undefined, false)).toEqual({ store: "zookeeper" });
  expect(() => chooseStore(folder, undefined, true)).toThrow("Leave out --embedded");
  expect(() => chooseStore(folder, "zk:2181", false)).toThrow("Leave out --zookeeper");
});

test("an outside ZooKeeper is remembered, and may move", () => {
  recordChoice(folder, { store: "external", connect: "old:2181" });
  expect(chooseStore(folder, undefined, false).connect).toBe("old:2181");
  expect(chooseStore(folder, "new:2181", false).connect).toBe("new:2181");
});

test.each([
  ['{"version":2,"store":"embedded"}', "newer Millrace"],
  ["{", "is damaged"],
])("the record %s is refused", (text, message) => {
  writeFileSync(join(folder, "store.json"), text);
  expect(() => chooseStore(folder, undefined, false)).toThrow(message);
});
