import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { releasePath } from "@millrace/runtime";
import { expect, onTestFinished, test } from "vitest";

const ORDER = ["zookeeper", "broker"].flatMap((set) => [3, 2, 1].map((id) => `${set}-${id}`));
const ZOOKEEPER_IS_NEW = Object.fromEntries(ORDER.slice(0, 3).map((name) => [name, { revision: "new" }]));

/** `down` has the unready pods after each eviction. */
function roll(changes, { refusals = 0, args = ["staging"] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "millrace-roll-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const pods = ORDER.toSorted().map((name) => ({ name, revision: "old", isReady: true, ...changes[name] }));
  writeFileSync(join(folder, "state.json"), JSON.stringify({ pods, refusals, downAfterEvictions: [] }));
  writeFileSync(join(folder, "package.json"), '{"type":"module"}');
  writeFileSync(join(folder, "kubectl"), readFileSync(new URL("fake-kubectl.js", import.meta.url)), {
    mode: 0o755,
  });
  const { status, stderr } = spawnSync(
    process.execPath,
    [releasePath("deploy/kubernetes/roll.js"), "--interval=0", ...args],
    { env: { PATH: `${folder}:${dirname(process.execPath)}` }, encoding: "utf8" },
  );
  const down = JSON.parse(readFileSync(join(folder, "state.json"), "utf8")).downAfterEvictions;
  return { status, stderr, down };
}

test("pods are replaced one at a time, and an eviction that is refused is tried again", () => {
  expect(roll({}, { refusals: 1 })).toEqual({ status: 0, stderr: "", down: ORDER.map((name) => [name]) });
});

test("the one unready broker goes first", () => {
  const { down } = roll({ ...ZOOKEEPER_IS_NEW, "broker-1": { isReady: false } });
  expect(down).toEqual([["broker-1"], ["broker-3"], ["broker-2"]]);
});

test.each([
  [{ "broker-1": { isReady: false, revision: "new" } }, "broker-1 to be ready"],
  [{ "broker-1": { isReady: false }, "broker-2": { isReady: false } }, "broker-1 and broker-2 to be ready"],
])("no broker is stopped while another is unready (%#)", (changes, cause) => {
  const result = roll({ ...ZOOKEEPER_IS_NEW, ...changes }, { args: ["staging", "--timeout=1"] });
  expect(result).toEqual({ status: 1, stderr: expect.stringContaining(cause), down: [] });
});

test.each([[[]], [["a/b"]], [["staging", "--timeout=soon"]]])("the arguments %j are refused", (args) => {
  expect(roll({}, { args })).toEqual({ status: 1, stderr: expect.stringMatching(/^Usage/), down: [] });
});
