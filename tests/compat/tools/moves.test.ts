import { until } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { type CommandResult, errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { useCluster } from "../../harness/index.ts";

const cluster = useCluster({
  brokers: 2,
  gateways: 1,
  settings: {
    "offsets.topic.replication.factor": 2,
    "transaction.state.log.replication.factor": 2,
  },
});

const LINES = Array.from({ length: 2000 }, (_, index) => `${index}:${"x".repeat(500)}${index}`);

const run = (line: string, input?: string): Promise<CommandResult> =>
  runCommand(line, { input, cwd: cluster.dataDir, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const ok = (line: string, input?: string): Promise<string> => outputOf(run(line, input));

async function placement(): Promise<(readonly number[])[]> {
  return (await cluster.partitions("orders")).map(({ replicas }) => replicas);
}

async function expectEveryRecord(): Promise<void> {
  const printed = await ok(
    "consume --topic orders --exit-at-end --property print.key=true --property key.separator=:",
  );
  expect(printed.trimEnd().split("\n").sort()).toEqual(LINES.toSorted());
}

test("a drain is refused when too few brokers would remain", async () => {
  await ok("topics --create --topic orders --partitions 6 --replication-factor 2");
  await ok("produce --topic orders --property parse.key=true --property key.separator=:", LINES.join("\n"));
  const before = await placement();
  expect(await errorOf(run("cluster drain 2"))).toContain("replicas");
  expect(await placement()).toEqual(before);
});

test("a rebalance gives a new broker its share, and lifts its throttle", async () => {
  await cluster.add("broker");
  await until(async () => (await ok("cluster rebalance --dry-run")).includes("orders"));
  expect((await placement()).flat()).not.toContain(3);

  expect(await ok("cluster rebalance --throttle 50000000")).toMatch(/Moved \d+ partitions\./);
  expect((await placement()).flat()).toContain(3);
  expect(await ok("cluster rebalance")).toBe("Replicas are already spread evenly.\n");
  expect(await ok("cluster reassign --list")).toBe("No move is under way.\n");
  await expectEveryRecord();
});

test("a drained broker holds nothing, and stops with no record lost", async () => {
  expect(await ok("cluster drain 1 --throttle 50000000")).toMatch(/Moved \d+ partitions\./);
  expect((await placement()).map((replicas) => replicas.toSorted())).toEqual(Array(6).fill([2, 3]));
  expect(await ok("cluster drain 1")).toBe("No replica is left to move.\n");
  await cluster.broker(1).stop();
  await expectEveryRecord();
});
