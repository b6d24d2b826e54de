import { Client } from "@millrace/client";
import { ConsumerGroupHeartbeat, JoinGroup, LeaveGroup } from "@millrace/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Grpc, Subscriber, textsOf } from "../../cluster/gateway/clients.ts";
import { errorOf, outputOf, runCommand } from "../../cluster/tools/run-command.ts";
import { until, useCluster, WireClient } from "../../harness/index.ts";

const cluster = useCluster({
  brokers: 1,
  gateways: 1,
  settings: {
    "gateway.heartbeat.interval.ms": 50,
    "group.consumer.min.heartbeat.interval.ms": 50,
    "group.consumer.heartbeat.interval.ms": 50,
  },
});
let api;
let wire;
beforeAll(async () => {
  api = new Grpc(cluster.gateway.grpc);
  wire = await WireClient.connect(cluster.bootstrap);
});
afterAll(() => {
  api.client.close();
  return wire.close();
});

const CONSUMER = { groupProtocol: "GROUP_PROTOCOL_CONSUMER" };
const describeGroup = async (group) => (await api.call("DescribeGroup", { group })).group;
const get = async (path) => (await fetch(cluster.gateway.http + path)).json();
const run = (line) => runCommand(line, { env: { MILLRACE_GATEWAY: cluster.gateway.grpc } });
const revokedFrom = ({ events }) => events.flatMap(({ revoked }) => revoked?.partitions ?? []);
const holding = (...pairs) => until(() => pairs.every(([{ partitions }, size]) => partitions.size === size));

function subscribe(group, start = CONSUMER) {
  const subscriber = new Subscriber(api, { group, topics: [group], ...start });
  onTestFinished(() => subscriber.stream.cancel());
  return subscriber;
}

async function fill(topic, round, partitionCount = 4) {
  for (let partition = 0; partition < partitionCount; partition++)
    await api.produce(topic, [`${round}${partition}`], partition);
}

test("a partition moves only once its owner has let go, and every tool shows what the group waits for", async () => {
  await api.call("CreateTopic", { topic: "moves", partitionCount: 4 });
  await fill("moves", "a");
  const first = subscribe("moves");
  await until(() => first.records.length === 4);
  first.isAcking = false;
  const second = subscribe("moves");
  await holding([first, 2]);

  await fill("moves", "b");
  await until(() => first.records.length === 6);
  expect(second.partitions.size).toBe(0);
  const group = await describeGroup("moves");
  expect(group).toMatchObject({
    type: "consumer",
    state: "Reconciling",
    assignor: "uniform",
    assignmentEpoch: group.epoch,
    members: [
      {
        type: "consumer",
        epoch: group.epoch - 1,
        topics: ["moves"],
        partitions: { length: 4 },
        targetPartitions: { length: 2 },
      },
      { epoch: group.epoch, partitions: [], targetPartitions: revokedFrom(first) },
    ],
    rebalance: { awaited: [{ memberId: group.members[0].memberId }] },
  });
  const { findings } = await api.call("Diagnose", { stuckRebalanceMs: 1 });
  expect(findings.find(({ check }) => check === "rebalances").subjects).toEqual([
    expect.stringMatching(/^moves: /),
  ]);
  await expect(
    api.call("ResetOffsets", { group: "moves", to: { earliest: true }, execute: true }),
  ).rejects.toThrow("2 active member(s)");
  await expect(api.call("DeleteGroup", { group: "moves" })).rejects.toThrow("FAILED_PRECONDITION");
  const [listed, members, state] = await Promise.all(
    [
      "--list --type consumer --state",
      "--describe --group moves --members --verbose",
      "--describe --group moves --state --verbose",
    ].map((flags) => outputOf(run(`groups ${flags}`))),
  );
  expect(listed).toMatch(/^GROUP +TYPE +STATE\nmoves +consumer +Reconciling\n$/);
  expect(members).toMatch(/ moves-0,moves-1,moves-2,moves-3 +moves-\d,moves-\d +consumer +\d +moves +-\n/);
  expect(state).toMatch(/ uniform +Reconciling +2 +\d+ +consumer +(\d) +\1\n/);

  first.isAcking = true;
  first.ackAll();
  await until(() => second.records.length === 2);
  expect(
    textsOf([...first.records, ...second.records])
      .sort()
      .join(),
  ).toBe("a0,a1,a2,a3,b0,b1,b2,b3");
  expect(await first.leave()).toBe("OK");
  await holding([second, 4]);
  expect(revokedFrom(second)).toEqual([]);
  await second.leave();
  expect(await describeGroup("moves")).toMatchObject({
    type: "consumer",
    state: "Empty",
    lag: { records: 0 },
  });
});

test("an empty consumer group has its lag measured, and can be reset and deleted", async () => {
  await api.call("ResetOffsets", { group: "moves", shiftBy: -1, execute: true });
  await expect
    .poll(() => cluster.process("gateway", 1).metrics(), { timeout: 10_000 })
    .toMatch(/millrace_group_lag_records\{.*group="moves".*\} 4\n/);
  expect((await api.call("ListGroups", { types: ["classic"] })).groups).toEqual([]);
  await api.call("DeleteGroup", { group: "moves" });
  await expect(describeGroup("moves")).rejects.toThrow("NOT_FOUND");
});

test("subscribers of both protocols share a group, whose type follows its members", async () => {
  await api.call("CreateTopic", { topic: "mixed", partitionCount: 4 });
  const clusterId = (await get("/v3/clusters")).data[0].cluster_id;
  const rest = () => get(`/v3/clusters/${clusterId}/consumer-groups/mixed`);
  const classic = subscribe("mixed", { assignor: "ASSIGNOR_COOPERATIVE_STICKY" });
  await holding([classic, 4]);
  expect(await rest()).toMatchObject({ type: "CLASSIC", is_mixed_consumer_group: false });

  const modern = subscribe("mixed", { ...CONSUMER, assignor: "ASSIGNOR_RANGE" });
  await holding([classic, 2], [modern, 2]);
  await expect.poll(rest).toMatchObject({
    type: "CONSUMER",
    state: "STABLE",
    partition_assignor: "range",
    is_mixed_consumer_group: true,
  });
  await fill("mixed", "a");
  await until(() => classic.records.length === 2 && modern.records.length === 2);

  await modern.leave();
  await holding([classic, 4]);
  await expect.poll(rest).toMatchObject({ type: "CLASSIC", state: "STABLE" });
  expect(await classic.ask("commit")).toMatchObject({ failure: null });
  expect((await describeGroup("mixed")).lag.records).toBe(0);
});

test("the coordinator matches a pattern, also against a topic that is deleted and created again", async () => {
  await api.call("CreateTopic", { topic: "logs-a", partitionCount: 1 });
  const subscriber = subscribe("logs", { ...CONSUMER, topics: [], topicPattern: "logs-.+" });
  await holding([subscriber, 1]);
  expect((await describeGroup("logs")).members).toMatchObject([{ topics: [], topicPattern: "logs-.+" }]);
  await api.call("DeleteTopic", { topic: "logs-a" });
  await api.call("CreateTopic", { topic: "logs-a", partitionCount: 2 });
  await holding([subscriber, 2]);
  await fill("logs-a", "a", 2);
  await until(() => subscriber.records.length === 2);
});

test("a member that the group drops is told that its partitions are lost, and joins again", async () => {
  await api.call("CreateTopic", { topic: "dropped", partitionCount: 2 });
  const subscriber = subscribe("dropped");
  await holding([subscriber, 2]);
  const [{ memberId }] = (await describeGroup("dropped")).members;
  await wire.call(ConsumerGroupHeartbeat, 1, { groupId: "dropped", memberId, memberEpoch: -1 });
  await until(() => subscriber.events.some(({ revoked }) => revoked?.lost));
  await holding([subscriber, 2]);
  await fill("dropped", "a", 2);
  await until(() => subscriber.records.length === 2);
  expect(await subscriber.ask("commit")).toMatchObject({ failure: null });
});

test("the client and the command choose the protocol", async () => {
  await api.call("CreateTopic", { topic: "chosen", partitionCount: 1 });
  await api.produce("chosen", ["one", "two"]);
  const client = new Client({ gateway: cluster.gateway.grpc });
  onTestFinished(() => client.close());
  const options = { group: "chosen", topics: ["chosen"], from: "earliest", maxRecords: 1 };
  for await (const { value } of client.subscribe({
    ...options,
    groupProtocol: "consumer",
    assignor: "uniform",
  }))
    expect(value).toBe("one");
  expect(await describeGroup("chosen")).toMatchObject({ type: "consumer", lag: { records: 1 } });

  const consume =
    "consume --topic chosen --group command --from-beginning --max-messages 2 --command-property";
  expect(await outputOf(run(`${consume} group.protocol=consumer`))).toBe("one\ntwo\n");
  expect(await describeGroup("command")).toMatchObject({ type: "consumer", lag: { records: 0 } });
  expect(await errorOf(run(`${consume} group.remote.assignor=range`))).toContain(
    "needs group.protocol=consumer",
  );
});

test.each([
  [{ assignor: "ASSIGNOR_UNIFORM" }, /start.assignor: the uniform/],
  [{ ...CONSUMER, assignor: "ASSIGNOR_ROUND_ROBIN" }, /start.assignor: .* only the uniform and range/],
  [{ ...CONSUMER, sessionTimeoutMs: 10_000 }, /start.sessionTimeoutMs: .* consumer.session.timeout.ms/],
])("a choice that the protocol lacks is refused: %j", async (start, message) => {
  const request = { start: { group: "refused", topics: ["chosen"], ...start } };
  await expect(api.stream("Subscribe", request)).rejects.toThrow(message);
});

test("a group that is not one of consumers refuses the consumer protocol", async () => {
  const timeouts = { sessionTimeoutMs: 60_000, rebalanceTimeoutMs: 60_000 };
  const join = { groupId: "workers", protocolType: "connect", protocols: [{ name: "any" }], ...timeouts };
  const { memberId } = await wire.call(JoinGroup, 3, join);
  expect(await subscribe("workers", { ...CONSUMER, topics: ["chosen"] }).ended).toBe("FAILED_PRECONDITION");
  await wire.call(LeaveGroup, 2, { groupId: "workers", memberId });
});
