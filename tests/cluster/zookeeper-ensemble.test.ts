import { expect, onTestFinished, test } from "vitest";
import { until, useCluster } from "../harness/index.ts";
import { WireClient } from "../harness/wire-client.ts";
import { batchOf, createTopic, fetchFrom, produce, valuesOf } from "../harness/wire-requests.ts";

const cluster = useCluster({
  brokers: 2,
  zookeeperServers: 3,
  settings: { "zookeeper.session.timeout.ms": 20_000 },
});

test("without the leader of three ZooKeeper servers, sessions live on, topics are made and leaders move", async () => {
  const client = await WireClient.connect(cluster.broker(2).address());
  onTestFinished(() => client.close());
  const { servers } = cluster.zookeeper;
  const leader = await until(
    async () => servers[(await Promise.all(servers.map((server) => server.mode()))).indexOf("leader")],
  );
  await createTopic(client, "before", { replicas: [[2, 1]] });

  await leader.kill();
  expect(await produce(client, "before", batchOf(["during the election"]))).toMatchObject({ errorCode: 0 });
  await createTopic(client, "after", { replicas: [[1, 2]] });
  expect(await cluster.partitions("before")).toMatchObject([{ leader: 2, leaderEpoch: 0 }]);

  await cluster.broker(1).kill();
  await until(async () => (await cluster.partitions("after"))[0].leader === 2);
  expect(await produce(client, "after", batchOf(["on the new leader"]))).toMatchObject({ errorCode: 0 });
  expect(valuesOf((await fetchFrom(client, "before", 0)).records)).toEqual(["during the election"]);
  for (const service of cluster.processes()) expect(service.log()).not.toContain("session expired");
});
