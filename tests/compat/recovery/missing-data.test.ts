import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { useCluster } from "../../harness/index.ts";

const cluster = useCluster({ gateways: 1 });

const LINES = Array.from({ length: 1000 }, (_, index) => `record ${index}\n`).join("");

const run = (line, input) => runCommand(line, { input, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const ok = (line, input) => outputOf(run(line, input));
const isrOf = async (topic) => (await cluster.partitions(topic))[0].isr;

test("a broker on an older copy of its disk costs no record", async () => {
  const broker = cluster.broker(1);
  const [folder] = broker.logDirs;
  await ok("topics --create --topic orders --replica-assignment 1:2:3");
  await broker.stop();
  cpSync(folder, `${folder}.copy`, { recursive: true });
  await broker.start();
  await until(async () => (await isrOf("orders")).length === 3);
  await ok("produce --topic orders", LINES);

  for (const id of [3, 2, 1]) await cluster.broker(id).stop();
  rmSync(folder, { recursive: true });
  cpSync(`${folder}.copy`, folder, { recursive: true });
  const starts = [broker.start()];
  await until(() => cluster.partitions("orders").then(Boolean, () => false));
  await Promise.all([...starts, cluster.broker(2).start(), cluster.broker(3).start()]);
  await until(async () => (await isrOf("orders")).length === 3);
  expect(await ok("consume --topic orders --exit-at-end")).toBe(LINES);
});

test("a sole replica with an emptied partition.metadata stays offline, doctor says why, and it can be mended", async () => {
  const broker = cluster.broker(2);
  const file = join(broker.logDirs[0], "sole-0", "partition.metadata");
  await ok("topics --create --topic sole --replica-assignment 2");
  await ok("produce --topic sole", LINES);
  await broker.stop();
  const topicId = /topic_id: (\S+)/.exec(readFileSync(file, "utf8"))[1];
  writeFileSync(file, "");
  await broker.start();

  expect((await run("doctor")).stdout).toContain(
    "sole-0 (broker 2 has no folder for it, or one with no readable",
  );
  expect(await cluster.partitions("sole")).toMatchObject([{ leader: -1 }]);
  expect(await ok("topics --describe --topic sole")).toContain(topicId);

  await broker.stop();
  writeFileSync(file, `version: 0\ntopic_id: ${topicId}\n`);
  await broker.start();
  expect(await ok("consume --topic sole --exit-at-end")).toBe(LINES);
});
