import {
  type CreatableTopic,
  CreatePartitions,
  CreateTopics,
  DeleteTopics,
  Fetch,
  type Input,
  Metadata,
  Produce,
} from "@millrace/protocol";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { batch, configList, fetching, filledTopic, newTopic, producing, UNKNOWN_ID } from "./requests.ts";

const shape = (name: string, more: Input<CreatableTopic> = {}): Input<CreatableTopic> => ({
  name,
  numPartitions: 1,
  replicationFactor: 1,
  ...more,
});
const placed = (...assignments: [number, number[]][]): Input<CreatableTopic> => ({
  numPartitions: -1,
  replicationFactor: -1,
  assignments: assignments.map(([partitionIndex, brokerIds]) => ({ partitionIndex, brokerIds })),
});
const describe = (recorder: RecordingClient, step: string, ...names: string[]): Promise<void> =>
  recorder.probe(step, Metadata, { topics: names.map((name) => ({ name })), allowAutoTopicCreation: false });

const WRONG_TOPICS = [
  ...["", ".", "..", "a/b", "a b", "é", "x".repeat(250), "barrier", "a_dot", "__consumer_offsets"].map(
    (name) => shape(name),
  ),
  shape("no-partitions", { numPartitions: 0 }),
  shape("negative-partitions", { numPartitions: -2 }),
  shape("no-replicas", { replicationFactor: 0 }),
  shape("negative-replicas", { replicationFactor: -2 }),
  shape("too-many-replicas", { replicationFactor: 2 }),
  shape("count-and-placement", { ...placed([0, [1]]), numPartitions: 1 }),
  shape("factor-and-placement", { ...placed([0, [1]]), replicationFactor: 1 }),
  shape("unknown-broker", placed([0, [7]])),
  shape("broker-twice", placed([0, [1, 1]])),
  shape("no-brokers", placed([0, []])),
  shape("from-one", placed([1, [1]])),
  shape("a-gap", placed([0, [1]], [2, [1]])),
  shape("unknown-config", { configs: configList({ nonsense: "1" }) }),
  shape("bad-config", { configs: configList({ "retention.ms": "soon" }) }),
  shape("null-config", { configs: configList({ "retention.ms": null }) }),
  shape("twice"),
  shape("twice"),
];

export const TOPICS: Scripts = {
  async "creating topics"(recorder) {
    await newTopic(recorder, "a.dot");
    for (const version of versionsOf(CreateTopics)) {
      const topics = [
        shape(`plain-${version}`, {
          numPartitions: 3,
          configs: configList({ "retention.ms": "5000", "cleanup.policy": "compact,delete" }),
        }),
        shape(`default-${version}`, { numPartitions: -1, replicationFactor: -1 }),
        shape(`placed-${version}`, placed([1, [1]], [0, [1]])),
      ];
      if (version >= 1)
        await recorder.probe("validating", CreateTopics, { topics, validateOnly: true }, version);
      await recorder.probe("good", CreateTopics, { topics }, version);
      await describe(recorder, "created", `plain-${version}`, `default-${version}`, `placed-${version}`);
      await recorder.probe("wrong", CreateTopics, { topics: WRONG_TOPICS }, version);
    }
    await recorder.probe("validating wrong ones", CreateTopics, { topics: WRONG_TOPICS, validateOnly: true });
    await recorder.probe("none", CreateTopics, {});
    await recorder.probe("two billion partitions", CreateTopics, {
      topics: [shape("huge", { numPartitions: 2e9 })],
    });
    await recorder.probe("Kafka's metadata topic", CreateTopics, {
      topics: [shape("__cluster_metadata")],
      validateOnly: true,
    });
    await describe(recorder, "refused", ...WRONG_TOPICS.map(({ name }) => name ?? ""));
  },

  async "adding partitions"(recorder) {
    for (const version of versionsOf(CreatePartitions)) {
      const { name } = await newTopic(recorder, `grown-${version}`);
      const grow = (
        step: string,
        count: number,
        replicas?: number[][],
        validateOnly = false,
      ): Promise<void> => {
        const topics = [{ name, count, assignments: replicas?.map((brokerIds) => ({ brokerIds })) ?? null }];
        return recorder.probe(step, CreatePartitions, { topics, validateOnly, timeoutMs: 30_000 }, version);
      };
      await grow("validating", 9, undefined, true);
      for (const count of [3, 3, 2, 0, -1]) await grow(`to ${count}`, count);
      for (const replicas of [[], [[1], [1]], [[7]], [[1, 1]], [[]], [[1]]])
        await grow(JSON.stringify(replicas), 4, replicas);
      const topics = ["missing", "a/b", name, name].map((one) => ({
        name: one,
        count: 8,
        assignments: null,
      }));
      await recorder.probe("unknown or twice", CreatePartitions, { topics, timeoutMs: 30_000 }, version);
      await describe(recorder, "grown", name);
    }
  },

  async "deleting topics"(recorder) {
    const remove = (step: string, topicNames: string[], version: number): Promise<void> =>
      recorder.probe(
        step,
        DeleteTopics,
        { topicNames, topics: topicNames.map((name) => ({ name })), timeoutMs: 30_000 },
        version,
      );
    for (const version of versionsOf(DeleteTopics)) {
      const topic = await filledTopic(recorder, "doomed");
      await remove("twice in one call", [topic.name, topic.name], version);
      await remove("known and unknown", [topic.name, "missing", "a/b", ""], version);
      await remove("none", [], version);
      await describe(recorder, "deleted", topic.name);
      await recorder.probe("to a deleted topic", Produce, producing(topic, batch(1)));
      for (const fetchVersion of [12, 13])
        await recorder.probe("from a deleted topic", Fetch, fetching(topic, [{}]), fetchVersion);
    }
    const { name, topicId } = await newTopic(recorder, "doomed");
    await recorder.probe("a topic made again is empty", Fetch, fetching({ name, topicId }, [{}]));
    const cases = {
      "both name and id": [{ name, topicId }],
      "neither name nor id": [{}],
      "an id twice": [{ topicId }, { topicId }],
      "once by name and once by id": [{ name }, { topicId }],
      "by id": [{ topicId }, { topicId: UNKNOWN_ID }],
    };
    for (const [step, topics] of Object.entries(cases))
      await recorder.probe(step, DeleteTopics, { topics, timeoutMs: 30_000 });
  },
};
