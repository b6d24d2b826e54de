import { DeleteTopics, ErrorCode } from "@millrace/protocol";
import { expect, it } from "vitest";
import { inScenario, PARTITION } from "./scenario.ts";

it(
  "a topic that is made anew under its name shows none of its old records, on a broker that was down or cut off",
  inScenario({ settings: { "log.dirs": "/one,/two" } }, async (scenario) => {
    const { cluster, client, world } = scenario;
    await scenario.write("old", "older", "oldest");
    await world.sleep(6000);
    cluster.broker(1).kill();
    const wake = cluster.broker(2).pause();
    await world.sleep(20_000);
    const { responses } = await client.send(DeleteTopics, 5, { topicNames: ["t"], timeoutMs: 2000 }, 3);
    expect(responses).toMatchObject([{ errorCode: ErrorCode.NONE }]);
    cluster.broker(3).kill();
    wake();
    for (const broker of cluster.brokers) broker.start();
    await cluster.converge();
    await client.createTopic(PARTITION.topic, [[1, 2, 3]]);
    await scenario.write("new");
    for (const broker of cluster.brokers) broker.kill();
    for (const broker of cluster.brokers) broker.start();

    expect(await scenario.distinctCopies()).toBe(1);
    expect(await scenario.read()).toEqual(["new"]);
    for (const { disk } of cluster.brokers)
      expect(disk.paths().filter((path) => disk.contents(path).includes("oldest"))).toEqual([]);
  }),
);

it(
  "offsets go on from where they were when every record has expired, on a replica that was away too",
  inScenario(
    {
      configs: { "retention.ms": "2000" },
      settings: { "log.retention.check.interval.ms": 500, "log.initial.task.delay.ms": 0 },
    },
    async (scenario) => {
      const { cluster } = scenario;
      await scenario.write("a");
      await cluster.broker(3).stop();
      await scenario.write("b", "c");
      await scenario.until(() => scenario.log(1).startOffset === 3);
      cluster.broker(3).start();
      await cluster.converge();
      for (const id of [1, 2, 3]) await cluster.broker(id).stop();
      for (const id of [3, 2]) cluster.broker(id).start();
      await scenario.write("d");
      cluster.broker(1).start();
      await cluster.converge();
      expect([1, 2, 3].map((id) => scenario.log(id).endOffset)).toEqual([4, 4, 4]);
    },
  ),
);
