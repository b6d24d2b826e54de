import { type Cluster, startCluster } from "@millrace/cli/testing";
import { until } from "@millrace/runtime/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type AnyMessage, Follower, Grpc, numbered, textsOf } from "./clients.ts";

let cluster: Cluster;
let api: Grpc;

beforeAll(async () => {
  cluster = await startCluster({
    brokers: 2,
    settings: { "offsets.topic.replication.factor": 1, "transaction.state.log.replication.factor": 1 },
  });
  api = new Grpc(cluster.gateway.grpc);
});
afterAll(async () => {
  api.client.close();
  await cluster.stop();
});

test("a drained broker holds nothing and can stop, and an idle reader follows its partition", async () => {
  await api.call("CreateTopic", { topic: "drained", assignments: [{ brokerIds: [2] }] });
  const follower = new Follower(api, { topic: "drained" });
  await until(() => follower.isStarted);
  const plan = () => api.call("PlanReassignment", { drainBrokerIds: [2] });
  await api.produce("drained", numbered(3));
  const { moves } = await plan();
  expect(moves).toContainEqual(
    expect.objectContaining({ topic: "drained", currentReplicas: [2], replicas: [1] }),
  );
  expect(
    (await api.call("StartReassignment", { moves })).results.filter(({ failure }: AnyMessage) => failure),
  ).toEqual([]);
  await until(async () => (await api.call("ListReassignments")).reassignments.length === 0);
  expect((await plan()).moves).toEqual([]);
  await cluster.stopBroker(2);
  await api.produce("drained", ["3"]);
  await until(() => follower.records.length >= 4);
  expect(textsOf(follower.records)).toEqual(numbered(4));
  expect(textsOf(await api.read({ topic: "drained" }))).toEqual(numbered(4));
  follower.stream.cancel();
});
