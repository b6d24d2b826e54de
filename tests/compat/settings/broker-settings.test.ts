import { resolveSettings } from "@millrace/runtime";
import { beforeAll, expect, test } from "vitest";
import { compileJava, runJava } from "../../harness/java/index.ts";

const PROBES = ["1", "14", "1024", "100000", "2147483647", "9223372036854775807", "1.0", "TRUE", "false"];
/** Another value would put records or groups elsewhere than the operator asked, so none is chosen for them. */
const BOUNDED = [
  "default.replication.factor",
  "offsets.topic.num.partitions",
  "transaction.state.log.num.partitions",
];

let lines: string[][];
beforeAll(async () => {
  const { stdout } = await runJava(
    await compileJava(new URL("BrokerSettings.java", import.meta.url)),
    PROBES,
  );
  lines = stdout.split("\n").map((line) => line.split("\t"));
});

function faultsOf(kind) {
  const given = lines.filter(([one]) => one === kind);
  expect(given.length).toBeGreaterThan(200);
  return given.flatMap(([, name, value]) => {
    try {
      const { warnings } = resolveSettings([[{ name, value, origin: "file" }]]);
      return warnings
        .filter((warning) => warning.includes("is not a setting"))
        .map((fault) => ({ name, fault }));
    } catch (error) {
      return { name, fault: error.message };
    }
  });
}

test("each of Kafka's broker settings is known, and may be given its default", () => {
  expect(faultsOf("default")).toEqual([]);
});

test("no positive number or flag that Kafka allows stops the start, but for three counts", () => {
  const faults = faultsOf("allowed");
  expect(faults.filter(({ name }) => !BOUNDED.includes(name))).toEqual([]);
  expect(new Set(faults.map(({ name }) => name))).toEqual(new Set(BOUNDED));
});
