import { NOBODY, OFFSETS_TOPIC } from "@millrace/metadata";
import {
  AlterConfigs,
  AlterPartitionReassignments,
  CreatePartitions,
  CreateTopics,
  DeleteTopics,
  ElectLeaders,
  ErrorCode,
  IncrementalAlterConfigs,
  ListPartitionReassignments,
} from "@millrace/protocol";
import { ControllerService } from "@millrace/rpc";
import { describe, expect, test } from "vitest";
import { Rig } from "../testing/rig.ts";

const assign = (...lists: number[][]) =>
  lists.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));

async function setConfig(
  rig: Rig,
  resourceType: number,
  resourceName: string,
  name: string,
  value: string,
  validateOnly = false,
) {
  const resources = [{ resourceType, resourceName, configs: [{ name, value, configOperation: 0 }] }];
  return (await rig.admin(IncrementalAlterConfigs, { resources, validateOnly })).responses[0]?.errorCode;
}

async function reassign(rig: Rig, replicas: number[] | null) {
  const { responses } = await rig.admin(AlterPartitionReassignments, {
    topics: [{ name: "t", partitions: [{ partitionIndex: 0, replicas }] }],
  });
  return responses[0]?.partitions[0]?.errorCode;
}

describe("creating", () => {
  test("a bad topic gets Kafka's error, and nothing is created", async () => {
    const rig = await Rig.start(2, { "cluster.max.partitions": 20 });
    await rig.create("a.b", [[1]]);
    const cases = [
      [{ name: "../x" }, ErrorCode.INVALID_TOPIC_EXCEPTION],
      [{ name: "a_b" }, ErrorCode.INVALID_TOPIC_EXCEPTION],
      [{ name: "a.b" }, ErrorCode.TOPIC_ALREADY_EXISTS],
      [{ numPartitions: 0 }, ErrorCode.INVALID_PARTITIONS],
      [{ numPartitions: 20 }, ErrorCode.POLICY_VIOLATION],
      [{ numPartitions: 2 ** 31 - 1 }, ErrorCode.POLICY_VIOLATION],
      [{ replicationFactor: 0 }, ErrorCode.INVALID_REPLICATION_FACTOR],
      [{ replicationFactor: 3 }, ErrorCode.INVALID_REPLICATION_FACTOR],
      [{ configs: [{ name: "retention.ms", value: "x" }] }, ErrorCode.INVALID_CONFIG],
      [{ configs: [{ name: "retention.ms", value: null }] }, ErrorCode.INVALID_CONFIG],
      [{ numPartitions: 1, assignments: assign([1]) }, ErrorCode.INVALID_REQUEST],
      [{ assignments: assign([1, 1]) }, ErrorCode.INVALID_REPLICA_ASSIGNMENT],
      [{ assignments: assign([9]) }, ErrorCode.INVALID_REPLICA_ASSIGNMENT],
      [{ assignments: assign([1], [1, 2]) }, ErrorCode.INVALID_REPLICA_ASSIGNMENT],
      [{ assignments: assign([1], [2]).slice(1) }, ErrorCode.INVALID_REPLICA_ASSIGNMENT],
    ] satisfies [object, number][];
    const { position } = rig.image;
    for (const [topic, errorCode] of cases)
      expect([topic, await rig.tryCreate({ name: "t", ...topic })]).toEqual([topic, errorCode]);
    const checked = await rig.admin(CreateTopics, {
      topics: [{ name: "t", numPartitions: 2, replicationFactor: 1 }],
      validateOnly: true,
    });
    expect(checked.topics).toMatchObject([{ errorCode: 0, numPartitions: 2 }]);
    expect(rig.image.position).toEqual(position);
  });

  test("the default replication factor is min(3, brokers), counting one that is down for now", async () => {
    const rig = await Rig.start(2);
    await rig.tryCreate({ name: "two" });
    expect(rig.partition("two")).toMatchObject({ replicas: { length: 2 }, minIsr: 1 });
    await rig.join("broker", 3);
    await rig.kill(3);
    await rig.tryCreate({ name: "three" });
    expect(rig.partition("three")).toMatchObject({ replicas: { length: 3 }, isr: { length: 2 }, minIsr: 2 });
  });

  test("settings given only to brokers count, and the highest min.insync.replicas holds while its broker is down", async () => {
    const rig = await Rig.start(2, { "min.insync.replicas": 1 });
    await rig.join("broker", 3, {
      defaults: { "num.partitions": "4", "min.insync.replicas": "3", "delete.topic.enable": "false" },
    });
    await rig.tryCreate({ name: "t" });
    await rig.kill(3);
    await rig.failOver();
    expect(rig.partition("t", 3).minIsr).toBe(3);
    const { responses } = await rig.admin(DeleteTopics, { topics: [{ name: "t" }] });
    expect(responses[0]?.errorCode).toBe(ErrorCode.TOPIC_DELETION_DISABLED);
  });

  test("a topic grows, and never shrinks or grows if it is internal", async () => {
    const rig = await Rig.start(3);
    await rig.create("t", [[1, 2]]);
    const grow = async (name: string, count: number) =>
      (await rig.admin(CreatePartitions, { topics: [{ name, count, assignments: null }] })).results[0]
        ?.errorCode;
    expect(await grow("t", 3)).toBe(ErrorCode.NONE);
    expect(rig.image.topics.get("t")?.partitions.map(({ leader }) => leader)).toEqual([1, 3, 2]);
    expect(await grow("t", 3)).toBe(ErrorCode.INVALID_PARTITIONS);
    expect(await grow("t", 2 ** 31 - 1)).toBe(ErrorCode.POLICY_VIOLATION);
    expect(await grow("missing", 3)).toBe(ErrorCode.UNKNOWN_TOPIC_OR_PARTITION);
    expect(await grow(OFFSETS_TOPIC, 99)).toBe(ErrorCode.INVALID_TOPIC_EXCEPTION);
  });
});

test("deleting by id orders each replica removed and clears ZooKeeper, and spares internal topics", async () => {
  const rig = await Rig.start(2);
  await rig.create("t", [[1, 2]]);
  const { topicId } = rig.replicaSet("t");
  const { responses } = await rig.admin(DeleteTopics, {
    topics: [{ name: null, topicId }, { name: OFFSETS_TOPIC }, { name: "missing" }],
  });
  expect(responses).toMatchObject([
    { name: "t", errorCode: 0 },
    { errorCode: ErrorCode.INVALID_REQUEST },
    { errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION },
  ]);
  expect(rig.broker(1).deltas.at(-1)?.removals).toEqual(
    [1, 2].map((brokerId) => ({ topicId, partition: 0, brokerId })),
  );
  expect([await rig.znode("/brokers/topics/t"), await rig.znode("/config/topics/t")]).toEqual([
    undefined,
    undefined,
  ]);
});

describe("configs", () => {
  test("min.insync.replicas follows the topic, and else the dynamic default", async () => {
    const rig = await Rig.start(3);
    await rig.create("t", [[1, 2, 3]]);
    await setConfig(rig, 4, "", "min.insync.replicas", "3");
    expect(rig.partition("t").minIsr).toBe(3);
    await setConfig(rig, 2, "t", "min.insync.replicas", "1", true);
    expect(rig.partition("t").minIsr).toBe(3);
    await setConfig(rig, 2, "t", "min.insync.replicas", "1");
    expect(rig.partition("t").minIsr).toBe(1);
    expect(await rig.znode("/config/brokers/<default>")).toEqual({
      version: 1,
      config: { "min.insync.replicas": "3" },
    });
  });

  test("AlterConfigs replaces all of a topic's values, and a bad resource is refused", async () => {
    const rig = await Rig.start(1);
    await rig.create("t", [[1]], { "retention.ms": "5" });
    await rig.admin(AlterConfigs, {
      resources: [{ resourceType: 2, resourceName: "t", configs: [{ name: "segment.ms", value: "9" }] }],
    });
    expect(rig.image.config("topics", "t")).toEqual({ "segment.ms": "9" });
    expect(await setConfig(rig, 2, "missing", "segment.ms", "9")).toBe(ErrorCode.UNKNOWN_TOPIC_OR_PARTITION);
    expect(await setConfig(rig, 4, "../1", "log.roll.ms", "9")).toBe(ErrorCode.INVALID_REQUEST);
  });
});

describe("elections", () => {
  const elect = async (rig: Rig, electionType: number) =>
    (await rig.admin(ElectLeaders, { electionType, topicPartitions: [{ topic: "t", partitions: [0] }] }))
      .replicaElectionResults[0]?.partitionResult[0]?.errorCode;

  test("a preferred election needs the preferred replica in sync", async () => {
    const rig = await Rig.start(2, { "auto.leader.rebalance.enable": false });
    await rig.create("t", [[1, 2]]);
    expect(await elect(rig, 0)).toBe(ErrorCode.ELECTION_NOT_NEEDED);
    await rig.kill(1);
    await rig.join("broker", 1);
    expect(await elect(rig, 0)).toBe(ErrorCode.PREFERRED_LEADER_NOT_AVAILABLE);
    await rig.alterIsr("t", [2, 1]);
    expect(await elect(rig, 0)).toBe(ErrorCode.NONE);
    expect(rig.partition("t").leader).toBe(1);
  });

  test.each([
    ["ElectLeaders", (rig: Rig) => elect(rig, 1)],
    ["the topic's config", (rig: Rig) => setConfig(rig, 2, "t", "unclean.leader.election.enable", "true")],
  ])("a stale replica leads only once %s allows it, and a warning says so", async (_, allow) => {
    const rig = await Rig.start(2);
    await rig.create("t", [[1, 2]]);
    await rig.alterIsr("t", [1]);
    await rig.kill(1);
    expect(rig.partition("t").leader).toBe(NOBODY);
    expect(await allow(rig)).toBe(ErrorCode.NONE);
    expect(rig.partition("t")).toMatchObject({ leader: 2, isr: [2], eligible: [] });
    expect(rig.controller(1).host.logs).toContainEqual(
      expect.objectContaining({ level: "warn", partitions: ["t-0"] }),
    );
  });
});

describe("reassigning", () => {
  test("it is listed, survives a failover, and ends with the old replica removed, even if that was down", async () => {
    const rig = await Rig.start(3);
    await rig.create("t", [[1, 2]]);
    expect(await reassign(rig, [3, 1])).toBe(ErrorCode.NONE);
    await rig.failOver();
    const { topics } = await rig.admin(ListPartitionReassignments, {
      topics: [{ name: "t", partitionIndexes: [0, 5] }],
    });
    expect(topics).toEqual([
      {
        name: "t",
        partitions: [{ partitionIndex: 0, replicas: [3, 1, 2], addingReplicas: [3], removingReplicas: [2] }],
      },
    ]);
    await rig.kill(2);
    await rig.alterIsr("t", [1, 3]);
    expect(await rig.znode("/brokers/topics/t")).toMatchObject({
      partitions: { 0: [3, 1] },
      adding_replicas: {},
    });
    const returned = await rig.join("broker", 2, { report: { intact: [rig.replicaSet("t")] } });
    expect(returned.deltas[0]?.removals).toEqual([
      { topicId: rig.replicaSet("t").topicId, partition: 0, brokerId: 2 },
    ]);
  });

  test("cancelling removes the new replica, and a bad request is refused", async () => {
    const rig = await Rig.start(2);
    await rig.create("t", [[1]]);
    expect(await reassign(rig, null)).toBe(ErrorCode.NO_REASSIGNMENT_IN_PROGRESS);
    for (const bad of [[], [1, 1], [9]])
      expect(await reassign(rig, bad)).toBe(ErrorCode.INVALID_REPLICA_ASSIGNMENT);
    await reassign(rig, [2]);
    expect(await reassign(rig, null)).toBe(ErrorCode.NONE);
    expect(rig.partition("t")).toMatchObject({ replicas: [1], adding: [], removing: [] });
    expect(rig.broker(2).deltas.at(-1)?.removals).toMatchObject([{ brokerId: 2 }]);
  });

  test("a plan to drain a broker covers the internal topics too, and changes nothing", async () => {
    const rig = await Rig.start(4);
    await rig.create("t", [
      [1, 2],
      [2, 3],
    ]);
    const { position } = rig.image;
    const { moves } = await rig.call(ControllerService.planReassignment, { drainBrokerIds: [1] });
    expect(moves.filter(({ topic }) => topic === "t")).toMatchObject([
      { partition: 0, current: [1, 2], replicas: [4, 2] },
    ]);
    expect(moves.filter(({ topic }) => topic === OFFSETS_TOPIC)).toHaveLength(6);
    expect(rig.image.position).toEqual(position);
    expect(await rig.call(ControllerService.planReassignment, { drainBrokerIds: [9] })).toMatchObject({
      errorCode: ErrorCode.BROKER_ID_NOT_REGISTERED,
    });
  });
});
