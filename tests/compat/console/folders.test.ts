import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { base64, useConsole } from "./console-page.ts";

const disks = () => ["a", "b"].map((disk) => join(cluster.dataDir, `disk-${disk}`));
const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: { "replica.alter.log.dirs.io.max.bytes.per.second": 20_000 },
  settingsFor: (role) => (role === "broker" ? { "log.dirs": disks().join() } : {}),
});
const { visit, call } = useConsole(() => cluster.gateway.http);

test("a replica is moved to another folder from its broker's page, and a move is stopped there", async () => {
  await call("CreateTopic", { topic: "large", assignments: [{ brokerIds: [1] }] });
  await call("Produce", { topic: "large", records: [{ value: base64("x".repeat(20_000)) }] });
  const diskOfLog = () => disks().find((disk) => existsSync(join(disk, "large-0")));
  const first = diskOfLog();
  const user = await visit("/brokers/1");
  const row = user.panel("Replicas by folder").getByRole("row").filter({ hasText: "large" });
  await user.press("Move", row);
  await user.submit("Move");
  await until(() => diskOfLog() === disks().find((disk) => disk !== first));

  for (let round = 0; round < 4; round++)
    await call("Produce", { topic: "large", records: [{ value: base64("x".repeat(900_000)) }] });
  await call("MoveReplica", { brokerId: 1, topic: "large", path: first });
  await user.page.reload();
  await user.press("Stop", row);
  await user.submit("Stop the move");
  const { brokers } = await call("DescribeLogDirs", {});
  expect(brokers[0].dirs.flatMap(({ incoming }) => incoming)).toEqual([]);
  expect(diskOfLog()).not.toBe(first);
});
