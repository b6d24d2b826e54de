import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { afterAll, beforeAll, expect, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { type AnyMessage, Grpc, numbered, Subscriber, textsOf } from "./clients.ts";

const cluster = useCluster({
  coordinators: 2,
  gateways: 1,
  settings: {
    "gateway.heartbeat.interval.ms": 100,
    "gateway.keepalive.ms": 2000,
    "gateway.lag.interval.ms": 0,
  },
});
let api: Grpc;
beforeAll(() => {
  api = new Grpc(cluster.gateway.grpc);
});
afterAll(() => api.client.close());

const movesEnded = () => until(async () => (await api.call("ListReassignments")).reassignments.length === 0);
const layoutOf = async (topic: string) => (await api.call("DescribeTopic", { topic })).topic.partitions[0];

test("a move is throttled, watched, cancelled and finished", async () => {
  await api.call("CreateTopic", { topic: "moved", assignments: [{ brokerIds: [1] }] });
  for (let round = 0; round < 4; round++) await api.produce("moved", ["x".repeat(900_000)]);
  await api.call("StartReassignment", {
    moves: [{ topic: "moved", replicas: [2] }],
    throttleBytesPerSecond: 1000,
  });
  const { reassignments, throttleBytesPerSecond } = await api.call("ListReassignments");
  expect([reassignments, throttleBytesPerSecond]).toMatchObject([
    [{ addingReplicas: [2], removingReplicas: [1] }],
    1000,
  ]);
  expect(reassignments[0].copiedBytes).toBeLessThan(reassignments[0].totalBytes);
  const moved = [{ topic: "moved", partition: 0, failure: null }];
  expect((await api.call("CancelReassignment")).results).toEqual(moved);
  await movesEnded();
  expect(await layoutOf("moved")).toMatchObject({ leader: 1, replicas: [1] });
  expect((await api.call("CancelReassignment", { partitions: moved })).results).toMatchObject([
    { failure: { kafkaError: "NO_REASSIGNMENT_IN_PROGRESS" } },
  ]);
  await api.call("StartReassignment", { moves: [{ topic: "moved", replicas: [2] }] });
  await api.call("ThrottleReassignment", { bytesPerSecond: 0 });
  await movesEnded();
  expect((await api.call("DescribeTopic", { topic: "moved" })).topic.partitions).toMatchObject([
    { leader: 2, endOffset: 4 },
  ]);
  await api.call("DeleteTopic", { topic: "moved" });
  await expect(api.call("PlanReassignment", { drainBrokerIds: [1, 2, 3] })).rejects.toThrow(
    "INVALID_ARGUMENT",
  );
});

test("an election gives a partition to its preferred replica, and leaves out those that need none", async () => {
  await api.call("CreateTopic", { topic: "elected", assignments: [{ brokerIds: [1, 2] }] });
  await api.call("StartReassignment", { moves: [{ topic: "elected", replicas: [2, 1] }] });
  expect(await layoutOf("elected")).toMatchObject({ leader: 1, replicas: [2, 1] });
  const partitions = [{ topic: "elected", partition: 0 }];
  expect((await api.call("ElectLeaders", { partitions })).results).toEqual([
    { ...partitions[0], failure: null },
  ]);
  expect((await layoutOf("elected")).leader).toBe(2);
  expect((await api.call("ElectLeaders", { partitions })).results).toEqual([]);
  await api.call("DeleteTopic", { topic: "elected" });
});

test("the partitions of a subscriber that falls silent move on, and its lag shows in the metrics", async () => {
  const sockets: Socket[] = [];
  const relay = createServer((near) => {
    const far = connect(Number(cluster.gateway.grpc.split(":")[1]), "127.0.0.1");
    sockets.push(
      near.on("error", () => {}),
      far.on("error", () => {}),
    );
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const distant = new Grpc(`127.0.0.1:${(relay.address() as AddressInfo).port}`);
  await api.produce("silent", numbered(3));
  const start = { group: "silent", topics: ["silent"], commitIntervalMs: 50 };
  const silent = new Subscriber(distant, start, false);
  await until(() => silent.records.length === 3);
  await until(async () =>
    (await cluster.process("gateway", 1).metrics()).includes(
      'millrace_group_lag_records{group="silent",topic="silent"} 3',
    ),
  );
  for (const socket of sockets) socket.unpipe().pause();
  const heir = new Subscriber(api, start);
  await until(() => heir.records.length === 3);
  expect(await heir.leave()).toBe("OK");
  for (const socket of sockets) socket.destroy();
  relay.close();
  distant.client.close();
});

test("streams lose and repeat nothing when a leader and the coordinator are killed", async () => {
  await api.call("CreateTopic", { topic: "steady", replicationFactor: 3 });
  const subscriber = new Subscriber(api, { group: "steady", topics: ["steady"], commitIntervalMs: 50 });
  const followed: AnyMessage[] = [];
  const reader = api.open("Read").end({ topic: "steady", follow: true });
  reader.on("data", ({ records }) => followed.push(...records)).on("error", () => {});

  const producer = api.open("ProduceStream");
  const results: AnyMessage[] = [];
  let sentCount = 0;
  let isSending = true;
  const sendOne = () =>
    isSending &&
    producer.write({
      topic: "steady",
      records: [{ value: Buffer.from(String(sentCount++)) }],
      options: { timeoutMs: 100_000 },
    });
  producer.on("data", (response) => results.push(...response.results) && sendOne());
  for (let ahead = 0; ahead < 20; ahead++) sendOne();
  const progress = (from = subscriber.records.length) => until(() => subscriber.records.length > from + 100);

  await progress();
  await (await cluster.leaderOf("steady", 0)).kill();
  await progress();
  await cluster
    .process("coordinator", (await api.call("DescribeGroup", { group: "steady" })).group.coordinatorId)
    .kill();
  await progress();
  isSending = false;
  await once(producer.end(), "end");
  await until(() => subscriber.records.length >= sentCount && followed.length >= sentCount);
  reader.cancel();

  expect(results.map(({ offset }) => String(offset))).toEqual(numbered(sentCount));
  expect(textsOf(followed)).toEqual(numbered(sentCount));
  expect(textsOf(subscriber.records)).toEqual(numbered(sentCount));
  expect(await subscriber.leave()).toBe("OK");
  expect((await api.call("DescribeGroup", { group: "steady" })).group.lag).toEqual({
    records: 0,
    seconds: 0,
  });
  expect((await api.call("Diagnose")).findings.map(({ check }: AnyMessage) => check)).toEqual(
    expect.arrayContaining(["services", "partitions"]),
  );
});

test("a stopping gateway commits what was acknowledged, leaves its groups and tells its streams", async () => {
  await api.call("CreateTopic", { topic: "parting", replicationFactor: 2 });
  await api.produce("parting", numbered(3));
  const subscriber = new Subscriber(api, {
    group: "parting",
    topics: ["parting"],
    commitIntervalMs: 3_600_000,
  });
  await until(() => subscriber.records.length === 3);
  // Its answer shows that the acknowledgement before it has arrived.
  await subscriber.ask("seek", { topic: "unassigned", position: { latest: true } });
  await cluster.process("gateway", 1).restart();
  expect(await subscriber.ended).toBe("UNAVAILABLE");
  api.client.close();
  api = new Grpc(cluster.gateway.grpc);
  expect((await api.call("DescribeGroup", { group: "parting" })).group).toMatchObject({
    state: "Empty",
    lag: { records: 0 },
    partitions: [{ committedOffset: 3 }],
  });
});
