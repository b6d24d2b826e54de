import { existsSync } from "node:fs";
import { join } from "node:path";
import { NOBODY, type PartitionState } from "@millrace/metadata";
import {
  AlterPartitionReassignments,
  type Api,
  CreateTopics,
  ElectLeaders,
  ErrorCode,
  type Input,
  ListPartitionReassignments,
} from "@millrace/protocol";
import { parseSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { openStore } from "@millrace/zookeeper";
import { expect, test } from "vitest";
import { until, useCluster } from "../harness/index.ts";
import { WireClient } from "../harness/wire-client.ts";
import { batchOf, createTopic, fetchFrom, only, produce, valuesOf } from "../harness/wire-requests.ts";

const SESSION_TIMEOUT_MS = 2000;

const cluster = useCluster({
  controllers: 2,
  coordinators: 0,
  settings: { "auto.leader.rebalance.enable": false },
  settingsFor: (role) =>
    role === "controller" ? { "zookeeper.session.timeout.ms": SESSION_TIMEOUT_MS } : {},
});

async function withClient<Result>(brokerId: number, action: (client: WireClient) => Promise<Result>) {
  const client = await WireClient.connect(cluster.broker(brokerId).address());
  try {
    return await action(client);
  } finally {
    await client.close();
  }
}

const admin = <Request, Response>(api: Api<Request, Response>, request: NoInfer<Input<Request>>) =>
  withClient(2, (client) => client.call(api, api.versions[1], request));

async function znode(path: string) {
  const settings = parseSettings({ "zookeeper.connect": cluster.zookeeper.connect });
  const session = await openStore(testHost({ clock: systemClock }), settings).connect();
  const node = await session.get(path);
  await session.close();
  return node && JSON.parse(node.data);
}

const stateWhere = (topic: string, holds: (state: PartitionState) => boolean) =>
  until(async () => (await cluster.partitions(topic)).find(holds));

/** Tries again, as a client would, until there is a controller to create it. */
async function create(name: string, replicas: number[]) {
  const assignments = [{ partitionIndex: 0, brokerIds: replicas }];
  const request = {
    topics: [{ name, numPartitions: -1, replicationFactor: -1, assignments }],
    timeoutMs: 1000,
  };
  const created: number[] = [ErrorCode.NONE, ErrorCode.TOPIC_ALREADY_EXISTS];
  await until(async () => created.includes(only((await admin(CreateTopics, request)).topics).errorCode));
  await stateWhere(name, ({ isr }) => isr.length === replicas.length);
}

const append = (topic: string, value: string) =>
  until(async () => {
    const { id } = await cluster.leaderOf(topic);
    return (
      (await withClient(id, (client) => produce(client, topic, batchOf([value])))).errorCode ===
      ErrorCode.NONE
    );
  });

const readAll = (topic: string, count: number) =>
  until(async () => {
    const { id } = await cluster.leaderOf(topic);
    const values = valuesOf((await withClient(id, (client) => fetchFrom(client, topic, 0))).records);
    return new Set(values).size >= count && [...new Set(values)];
  });

test("ZooKeeper holds the nodes that a Kafka operator expects", async () => {
  await withClient(1, (client) =>
    createTopic(client, "layout", { replicas: [[2, 3]], configs: { "retention.ms": "60000" } }),
  );
  expect(await znode("/controller")).toMatchObject({ brokerid: (await cluster.activeController()).id });
  expect(await znode("/controller_epoch")).toBeGreaterThan(0);
  expect(await znode("/cluster/id")).toEqual({ version: "2", id: expect.stringMatching(/^[\w-]{22}$/) });
  expect(await znode("/brokers/ids/3")).toMatchObject({
    endpoints: [`PLAINTEXT://${cluster.broker(3).address()}`],
  });
  expect(await znode("/brokers/topics/layout")).toMatchObject({ version: 3, partitions: { 0: [2, 3] } });
  expect(await znode("/brokers/topics/layout/partitions/0/state")).toMatchObject({
    leader: 2,
    leader_epoch: 0,
    isr: [2, 3],
  });
  expect(await znode("/config/topics/layout")).toEqual({ version: 1, config: { "retention.ms": "60000" } });
});

test("a reassignment under load survives the controller's death, and loses nothing", async () => {
  await create("moving", [1, 2]);
  const acknowledged: string[] = [];
  let isLoaded = true;
  const load = (async () => {
    while (isLoaded) {
      const value = String(acknowledged.length).padEnd(2000);
      await append("moving", value);
      acknowledged.push(value);
    }
  })();
  // The new replica is down, so the reassignment is sure to be under way when the controller dies.
  await cluster.broker(3).stop();
  await until(() => acknowledged.length > 20);
  await admin(AlterPartitionReassignments, {
    topics: [{ name: "moving", partitions: [{ partitionIndex: 0, replicas: [3, 2] }] }],
  });

  const killed = await cluster.activeController();
  await killed.kill();
  await cluster.activeController();
  const { topics } = await admin(ListPartitionReassignments, {
    topics: [{ name: "moving", partitionIndexes: [0] }],
  });
  expect(topics).toMatchObject([
    { name: "moving", partitions: [{ addingReplicas: [3], removingReplicas: [1] }] },
  ]);

  await Promise.all([cluster.broker(3).start(), killed.start()]);
  await stateWhere("moving", ({ replicas }) => replicas.join() === "3,2");
  isLoaded = false;
  await load;
  expect(await readAll("moving", acknowledged.length)).toEqual(acknowledged);
  await until(() => !cluster.broker(1).logDirs.some((folder) => existsSync(join(folder, "moving-0"))));
});

test("a deposed controller that wakes from a pause changes nothing", async () => {
  await create("paused", [1, 2]);
  const deposed = await cluster.activeController();
  const epoch = await znode("/controller_epoch");
  deposed.pause();
  // It wakes to find broker 1's stream broken, and would fence it.
  await cluster.broker(1).kill();
  cluster.broker(1).spawn();
  await stateWhere("paused", ({ leader, isr }) => leader === 2 && isr.length === 2);
  const successor = await cluster.activeController();

  deposed.resume();
  await until(() => deposed.log().includes("no longer the active one"));
  const state = await znode("/brokers/topics/paused/partitions/0/state");
  expect(state.controller_epoch).toBeGreaterThan(epoch);
  expect(await znode("/controller")).toMatchObject({ brokerid: successor.id });
});

test("a preferred election returns leadership to a broker that is back in sync", async () => {
  await create("preferred", [3, 2]);
  await cluster.broker(3).restart();
  await stateWhere("preferred", ({ leader, isr }) => leader === 2 && isr.length === 2);
  const reply = await admin(ElectLeaders, {
    electionType: 0,
    topicPartitions: [{ topic: "preferred", partitions: [0] }],
  });
  expect(reply.replicaElectionResults).toMatchObject([{ partitionResult: [{ errorCode: ErrorCode.NONE }] }]);
  await stateWhere("preferred", ({ leader }) => leader === 3);
});

test("a stale replica leads only after an unclean election, and the old leader then drops what it alone had", async () => {
  await create("unclean", [1, 3]);
  await append("unclean", "on both");
  await cluster.broker(3).stop();
  await append("unclean", "on broker 1 alone");
  await cluster.broker(1).kill();
  await cluster.broker(3).start();
  await stateWhere("unclean", ({ leader }) => leader === NOBODY);

  const reply = await admin(ElectLeaders, {
    electionType: 1,
    topicPartitions: [{ topic: "unclean", partitions: [0] }],
  });
  expect(reply.replicaElectionResults).toMatchObject([{ partitionResult: [{ errorCode: ErrorCode.NONE }] }]);
  await append("unclean", "after");
  await cluster.broker(1).start();
  await stateWhere("unclean", ({ isr }) => isr.length === 2);
  await admin(ElectLeaders, { electionType: 0, topicPartitions: [{ topic: "unclean", partitions: [0] }] });
  await stateWhere("unclean", ({ leader }) => leader === 1);
  expect(await readAll("unclean", 2)).toEqual(["on both", "after"]);
});

test("partitions serve while ZooKeeper is down for longer than a session, and no service needs a restart", async () => {
  await create("steady", [1, 2, 3]);
  const active = await cluster.activeController();
  const resignations = () => active.log().split("no longer the active one").length;
  const before = resignations();
  const server = only(cluster.zookeeper.servers);
  await server.kill();
  await append("steady", "while down");
  await until(() => resignations() > before);
  await append("steady", "with no controller");

  await server.start();
  await create("afterwards", [1, 2, 3]);
  await stateWhere("steady", ({ isr }) => isr.length === 3);
  expect(await readAll("steady", 2)).toEqual(["while down", "with no controller"]);
});
