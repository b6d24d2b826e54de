import { AlterPartitionReassignments, CreateTopics, ErrorCode } from "@millrace/protocol";
import { describe, expect, it } from "vitest";
import { inScenario } from "./scenario.ts";

async function ignoreCaseOn({ cluster }, id) {
  await cluster.broker(id).stop();
  cluster.broker(id).disk.ignoresCase = true;
  cluster.broker(id).start();
  await cluster.converge();
}

async function create({ client }, ...names) {
  const topics = names.map((name) => ({ name, numPartitions: 1, replicationFactor: 1 }));
  return (await client.send(CreateTopics, 7, { topics, timeoutMs: 5000 }, 2)).topics;
}

describe("a topic that differs from another only by case", () => {
  it(
    "is refused once a broker's file system ignores case, even while that broker is down",
    inScenario({}, async (scenario) => {
      await scenario.write("kept");
      await ignoreCaseOn(scenario, 1);
      expect(await create(scenario, "T", "Orders", "orders")).toMatchObject([
        {
          errorCode: ErrorCode.INVALID_TOPIC_EXCEPTION,
          errorMessage: expect.stringContaining(
            "collides with 't', as the file system of broker 1 ignores case",
          ),
        },
        { errorCode: ErrorCode.NONE },
        { errorCode: ErrorCode.INVALID_TOPIC_EXCEPTION },
      ]);
      await scenario.cluster.broker(1).stop();
      expect(await create(scenario, "T")).toMatchObject([{ errorCode: ErrorCode.INVALID_TOPIC_EXCEPTION }]);
      expect(await scenario.read()).toEqual(["kept"]);
    }),
  );

  it(
    "is made elsewhere as in Kafka, and a move to such a broker costs neither topic its records",
    inScenario({ replicas: [1] }, async (scenario) => {
      const { cluster, client } = scenario;
      await scenario.write("kept");
      await client.createTopic("T", [[2]]);
      await ignoreCaseOn(scenario, 1);
      const topics = [{ name: "T", partitions: [{ partitionIndex: 0, replicas: [1] }] }];
      await client.send(AlterPartitionReassignments, 0, { topics, timeoutMs: 5000 }, 2);
      await scenario.until(() => cluster.image.partition("T", 0).offline.includes(1));
      await cluster.broker(1).stop();
      cluster.broker(1).start();
      await scenario.write("more");
      expect([await scenario.read(), cluster.image.partition("T", 0).leader]).toEqual([["kept", "more"], 2]);
    }),
  );
});
