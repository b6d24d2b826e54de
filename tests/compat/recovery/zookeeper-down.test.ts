import { CreateTopics, ErrorCode } from "@millrace/protocol";
import { until } from "@millrace/runtime/testing";
import { expect, test } from "vitest";
import { type CommandResult, errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { useCluster, WireClient } from "../../harness/index.ts";

const cluster = useCluster({ brokers: 1, gateways: 1, settings: { "zookeeper.session.timeout.ms": 4000 } });

const run = (line: string, input?: string): Promise<CommandResult> =>
  runCommand(line, { input, cwd: cluster.dataDir, env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });

test("every admin command, and a Kafka client's error, names ZooKeeper while it is down", async () => {
  await outputOf(run("topics --create --topic kept"));
  await cluster.zookeeper.servers[0].kill();
  const refusal = await errorOf(run("topics --create --topic refused"));
  expect(refusal).toContain("ZooKeeper does not answer");
  expect(refusal).not.toContain("may have been made");

  const { stdout: diagnosis, code } = await run("doctor");
  expect(code).toBe(1);
  expect(diagnosis).toMatch(/CRITICAL +services: ZooKeeper does not answer/);
  expect(diagnosis).toContain(cluster.zookeeper.connect);
  expect(diagnosis).not.toContain("Start a controller");
  expect(await outputOf(run("cluster status"))).toMatch(/ZooKeeper +does not answer/);
  for (const line of [
    "topics --delete --topic kept",
    "configs --alter --topic kept --add-config retention.ms=1",
    "users --create --user ann --new-password secret",
    "quotas --alter --user ann --add-config producer_byte_rate=1",
    "cluster rebalance",
    "produce --topic missing",
  ])
    expect(await errorOf(run(line, "one")), line).toContain("ZooKeeper does not answer");

  const client = await WireClient.connect(cluster.broker(1).address());
  const topics = [{ name: "refused", numPartitions: 1, replicationFactor: 1 }];
  expect((await client.call(CreateTopics, 7, { topics, timeoutMs: 600_000 })).topics).toMatchObject([
    { errorCode: ErrorCode.REQUEST_TIMED_OUT, errorMessage: expect.stringContaining("ZooKeeper") },
  ]);
  await client.close();
  await outputOf(run("produce --topic kept", "still served"));
});

test("when ZooKeeper is back, nothing that was refused has happened", async () => {
  await cluster.zookeeper.servers[0].start();
  // A try that is under way while the services register again can make the topic and still fail.
  await until(async () => (await run("topics --create --topic later --if-not-exists")).code === 0);
  expect(await outputOf(run("topics --list --exclude-internal"))).toBe("kept\nlater\n");
});

test("doctor waits for the cause to show when the only broker has just died, or ZooKeeper has frozen too", async () => {
  const { pid } = cluster.zookeeper.servers[0];
  await cluster.broker(1).kill();
  expect((await run("doctor")).stdout).toContain("No broker is live");

  await cluster.broker(1).start();
  await until(async () => (await run("topics --list")).code === 0);
  process.kill(pid, "SIGSTOP");
  try {
    await cluster.broker(1).kill();
    expect((await run("doctor")).stdout).toContain("ZooKeeper does not answer");
  } finally {
    process.kill(pid, "SIGCONT");
  }
  await cluster.broker(1).start();
});

test("with the only broker gone too, doctor still names ZooKeeper", async () => {
  await cluster.zookeeper.servers[0].kill();
  await cluster.broker(1).kill();
  expect((await run("doctor")).stdout).toContain("ZooKeeper does not answer");
});
