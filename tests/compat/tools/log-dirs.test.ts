import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  batchOf,
  createTopic,
  MillraceCommand,
  produce,
  until,
  useCluster,
  valuesOf,
} from "../../harness/index.ts";
import { runJava, TOOLS } from "../../harness/java/index.ts";
import { Observer } from "../../harness/observer.ts";

const disksOf = (id) => ["a", "b"].map((disk) => join(cluster.dataDir, `disk-${id}${disk}`));
const cluster = useCluster({
  brokers: 2,
  gateways: 1,
  settingsFor: (role, id) => (role === "broker" ? { "log.dirs": disksOf(id).join() } : {}),
});
const observer = new Observer(cluster);

const tool = async (name, line) =>
  (await runJava(TOOLS[name], ["--bootstrap-server", cluster.bootstrap, ...line.split(" ")])).stdout;
async function command(line) {
  const run = new MillraceCommand([...line.split(" "), "--gateway", cluster.gateway.grpc]);
  await run.exited;
  return run;
}
const diskWith = (id, topic) => disksOf(id).find((disk) => readdirSync(disk).includes(`${topic}-0`));
const otherDisk = (id, topic) => disksOf(id).find((disk) => disk !== diskWith(id, topic));
const write = (topic, value) =>
  observer.onLeader(topic, 0, (client) => produce(client, topic, batchOf([value])));

function planOf(topic, replicas, logDirs) {
  const path = join(cluster.dataDir, `${topic}.json`);
  writeFileSync(
    path,
    JSON.stringify({ version: 1, partitions: [{ topic, partition: 0, replicas, log_dirs: logDirs }] }),
  );
  return `--reassignment-json-file ${path}`;
}

test("kafka-reassign-partitions moves a leader to another disk under a throttle, through a kill of its broker", async () => {
  await observer.onBroker(1, (client) => createTopic(client, "slow"));
  const values = ["x".repeat(500_000)];
  await write("slow", values[0]);
  const target = otherDisk(1, "slow");
  const plan = planOf("slow", [1], [target]);
  await tool("reassignPartitions", `--execute --replica-alter-log-dirs-throttle 1000 ${plan}`);
  expect(await tool("logDirs", "--describe --broker-list 1 --topic-list slow")).toMatch(
    /"partition":"slow-0","size":\d+,"offsetLag":1,"isFuture":true/,
  );
  expect((await command("storage folders --broker 1")).stdout).toMatch(/slow-0 .* incoming /);

  await cluster.broker(1).kill();
  await cluster.broker(1).start();
  expect(await tool("reassignPartitions", `--verify ${plan}`)).toContain("slow-0-1 is still in progress");
  await tool(
    "reassignPartitions",
    `--execute --additional --replica-alter-log-dirs-throttle 100000000 ${plan}`,
  );
  await until(
    () =>
      diskWith(1, "slow") === target &&
      readdirSync(otherDisk(1, "slow")).every((name) => !name.startsWith("slow")),
  );
  expect(await tool("reassignPartitions", `--verify ${plan}`)).toContain("slow-0-1 completed successfully");
  expect(valuesOf(await observer.stored("slow"))).toEqual(values);
});

test("kafka-reassign-partitions puts a replica in the folder that is named on its new broker", async () => {
  await observer.onBroker(1, (client) => createTopic(client, "placed"));
  await write("placed", "a");
  // Left to itself, the broker would choose the other.
  const [fuller] = disksOf(2).sort((a, b) => readdirSync(b).length - readdirSync(a).length);
  await tool("reassignPartitions", `--execute ${planOf("placed", [2], [fuller])}`);
  await until(
    async () => diskWith(2, "placed") === fuller && (await cluster.partitions("placed"))[0].leader === 2,
  );
  expect(valuesOf(await observer.stored("placed"))).toEqual(["a"]);
});

test("millrace storage move moves a leader and a follower while no write fails and the partition's state stays", async () => {
  await observer.onBroker(1, (client) => createTopic(client, "busy", { replicas: [[1, 2]] }));
  await write("busy", "first");
  const before = await cluster.partitions("busy");
  const values = ["first"];
  let isMoving = true;
  const writing = observer.onBroker(1, async (client) => {
    while (isMoving) {
      values.push(String(values.length));
      expect((await produce(client, "busy", batchOf([values.at(-1)]))).errorCode).toBe(0);
    }
  });
  for (const id of [1, 2]) {
    const target = otherDisk(id, "busy");
    const { stdout } = await command(`storage move --broker ${id} --topic busy --partition 0 --to ${target}`);
    expect([stdout.trim(), diskWith(id, "busy")]).toEqual([`Broker ${id} has busy-0 in ${target}.`, target]);
  }
  isMoving = false;
  await writing;
  expect(await cluster.partitions("busy")).toEqual(before);
  expect(valuesOf(await observer.stored("busy"))).toEqual(values);
  const refused = await command("storage move --broker 1 --topic busy --partition 0 --to /nowhere");
  expect(refused.stderr).toContain("Broker 1 has no such log folder.");
});
