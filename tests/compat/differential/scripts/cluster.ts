import {
  AddPartitionsToTxn,
  ApiVersions,
  DescribeCluster,
  DescribeQuorum,
  DescribeTopicPartitions,
  InitProducerId,
  ListTransactions,
  Produce,
  UpdateFeatures,
  ZERO_UUID,
} from "@millrace/protocol";
import { type Scripts, versionsOf } from "../recording-client.ts";
import { addingAsBroker, batch, newTopic, producing, UNKNOWN_ID } from "./requests.ts";

const SOFTWARE = { clientSoftwareName: "app", clientSoftwareVersion: "1.0" };

export const CLUSTER: Scripts = {
  async "describing partitions a page at a time"(recorder) {
    await newTopic(recorder, "paged-a", {}, [[1], [1], [1]]);
    await newTopic(recorder, "paged-b");
    const topics = ["paged-b", "paged-a", "paged-absent", "paged-a", "a/b"].map((name) => ({ name }));
    for (const responsePartitionLimit of [-1, 0, 1, 2, 3, 5, 2000]) {
      let cursor: { topicName: string; partitionIndex: number } | null = null;
      do {
        const request: object = { topics, responsePartitionLimit, cursor };
        const step: string = `${responsePartitionLimit} from ${JSON.stringify(cursor)}`;
        cursor = (await recorder.ask(step, DescribeTopicPartitions, request)).nextCursor;
      } while (cursor !== null);
    }
    for (const [topicName, partitionIndex] of [
      ["paged-a", -1],
      ["paged-a", 9],
      ["other", 0],
    ] as const) {
      const cursor = { topicName, partitionIndex };
      await recorder.probe(JSON.stringify(cursor), DescribeTopicPartitions, { topics, cursor });
    }
    await recorder.probe("all topics", DescribeTopicPartitions, {
      responsePartitionLimit: 3,
      cursor: { topicName: "paged-a", partitionIndex: 1 },
    });
  },

  async "a client that names the broker it meant to reach"(recorder) {
    const { clusterId } = await recorder.call(DescribeCluster, {});
    for (const [step, meant] of Object.entries({
      "this broker": { clusterId, nodeId: 1 },
      "another broker": { clusterId, nodeId: 2 },
      "another cluster": { clusterId: "other", nodeId: 1 },
      "only a cluster": { clusterId },
      "only a broker": { nodeId: 1 },
    })) {
      await recorder.probe(step, ApiVersions, { ...SOFTWARE, ...meant });
    }
  },

  async "changing features, and asking for the quorum"(recorder) {
    const update = (feature: string, maxVersionLevel: number): object => ({
      featureUpdates: [{ feature, maxVersionLevel }],
    });
    await recorder.probeEachVersion("none", UpdateFeatures, {});
    await recorder.probeEachVersion("an unknown feature", UpdateFeatures, update("odd.version", 1));
    await recorder.probeEachVersion("too high", UpdateFeatures, update("transaction.version", 99));
    await recorder.probeEachVersion(
      "lower, with no consent",
      UpdateFeatures,
      update("transaction.version", 1),
    );
    await recorder.probeEachVersion("the metadata log", DescribeQuorum, {
      topics: [{ topicName: "__cluster_metadata", partitions: [{}] }],
    });
  },

  async "producing to a topic's id"(recorder) {
    const topic = await newTopic(recorder, "identified");
    for (const topicId of [topic.topicId, UNKNOWN_ID, ZERO_UUID]) {
      const step = topicId === topic.topicId ? "its id" : topicId;
      for (const partition of [0, 9])
        await recorder.probe(
          `${step}, ${partition}`,
          Produce,
          producing({ name: "", topicId }, batch(1), { partition }),
        );
    }
  },

  async "listing transactions by a pattern"(recorder) {
    for (const transactionalId of ["sought-1", "sought-22", "unsought-1"])
      await recorder.call(InitProducerId, { transactionalId, transactionTimeoutMs: 60_000 });
    for (const transactionalIdPattern of ["sought-.", "sought", ".*sought-1", "(", "(?=a)"])
      await recorder.probe(transactionalIdPattern, ListTransactions, { transactionalIdPattern });
    await recorder.probe("empty", ListTransactions, {
      transactionalIdPattern: "",
      producerIdFilters: [999_999],
    });
  },

  async "adding and verifying partitions as a broker"(recorder) {
    const { name } = await newTopic(recorder, "batched");
    for (const version of versionsOf(AddPartitionsToTxn, 4)) {
      const init = { transactionalId: `batched-${version}`, transactionTimeoutMs: 600_000 };
      const who = { ...init, ...(await recorder.call(InitProducerId, init)) };
      const ask = (step: string, ...transactions: object[]): Promise<void> =>
        recorder.probe(step, AddPartitionsToTxn, { transactions }, version);
      const both = [{ name, partitions: [0, 1] }];
      await ask("verifying before it is added", { ...addingAsBroker(who, name), verifyOnly: true });
      await ask(
        "two",
        addingAsBroker(who, name),
        addingAsBroker({ ...who, transactionalId: "unknown" }, name),
      );
      await ask("verifying", { ...addingAsBroker(who), topics: both, verifyOnly: true });
      for (const verifyOnly of [true, false]) {
        await ask(`an unknown topic, ${verifyOnly}`, { ...addingAsBroker(who, name, "missing"), verifyOnly });
        await ask(`fenced, ${verifyOnly}`, {
          ...addingAsBroker({ ...who, producerEpoch: 7 }, name),
          verifyOnly,
        });
      }
    }
  },
};
