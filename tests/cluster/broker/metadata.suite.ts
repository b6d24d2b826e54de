import { OFFSETS_TOPIC, TOPIC_CONFIGS_BY_NAME, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  DescribeAcls,
  DescribeCluster,
  DescribeConfigs,
  type DescribeConfigsResourceResult,
  DescribeLogDirs,
  ErrorCode,
  Fetch,
  FindCoordinator,
  IncrementalAlterConfigs,
  ListOffsets,
  Metadata,
  OffsetFetch,
  Produce,
} from "@millrace/protocol";
import { expect, test } from "vitest";
import { batchOf, createTopic, only, produce, type WireClient } from "../../harness/index.ts";
import type { BrokerFixture } from "./fixture.ts";

const TOPIC = 2;
const BROKER = 4;

async function configsOf(
  client: WireClient,
  resourceType: number,
  resourceName: string,
): Promise<Map<string, DescribeConfigsResourceResult>> {
  const resources = [{ resourceType, resourceName, configurationKeys: null }];
  const { results } = await client.call(DescribeConfigs, 4, { resources, includeSynonyms: true });
  return new Map(only(results).configs.map((config) => [config.name, config]));
}

export function metadataSuite(fixture: BrokerFixture): void {
  test("the internal topics exist from the start, so a first client sees no error", async () => {
    const client = await fixture.connect();
    const { topics } = await client.call(Metadata, 12, { topics: null });
    expect(topics.map(({ name, isInternal }) => [name, isInternal]).sort()).toEqual([
      [OFFSETS_TOPIC, true],
      [TRANSACTIONS_TOPIC, true],
    ]);
    expect((await client.call(FindCoordinator, 0, { key: "first" })).errorCode).toBe(0);
    expect((await client.call(OffsetFetch, 7, { groupId: "first", topics: null })).errorCode).toBe(0);
  });

  test("the controller id and coordinators are brokers that Metadata lists, on the listener that was used", async () => {
    for (const [listener, host] of [
      ["PLAINTEXT", "127.0.0.1"],
      ["OUTSIDE", "localhost"],
    ] as const) {
      const client = await fixture.connect(2, { listener });
      const { brokers, controllerId, clusterId } = await client.call(Metadata, 12, { topics: [] });
      const ports = [1, 2, 3].map((id) => Number(fixture.cluster.broker(id).address(listener).split(":")[1]));
      expect(brokers).toEqual(ports.map((port, i) => ({ nodeId: i + 1, host, port, rack: null })));
      expect([1, 2, 3]).toContain(controllerId);
      const { coordinators } = await client.call(FindCoordinator, 4, { coordinatorKeys: ["a", "b", "c"] });
      expect(coordinators.map(({ key }) => key)).toEqual(["a", "b", "c"]);
      for (const { nodeId, port } of coordinators)
        expect(brokers).toContainEqual({ nodeId, host, port, rack: null });
      expect(await client.call(DescribeCluster, 1, {})).toMatchObject({
        clusterId,
        brokers: ports.map((port) => ({ host, port })),
      });
    }
  });

  test("a null topic list means all and an empty one none, except in v0, where it means all", async () => {
    const client = await fixture.connect();
    const all = (await client.call(Metadata, 1, { topics: null })).topics.length;
    expect(all).toBeGreaterThanOrEqual(2);
    expect((await client.call(Metadata, 1, { topics: [] })).topics).toEqual([]);
    expect((await client.call(Metadata, 0, { topics: [] })).topics).toHaveLength(all);
  });

  test("Metadata creates a missing topic only when the request allows it, and refuses a bad name", async () => {
    const client = await fixture.connect();
    const ask = async (name: string, allowAutoTopicCreation: boolean): Promise<number> =>
      only((await client.call(Metadata, 12, { topics: [{ name }], allowAutoTopicCreation })).topics)
        .errorCode;
    expect(await ask("made-on-demand", false)).toBe(ErrorCode.UNKNOWN_TOPIC_OR_PARTITION);
    expect(await ask("made-on-demand", true)).toBe(ErrorCode.NONE);
    expect(await ask("made-on-demand", false)).toBe(ErrorCode.NONE);
    for (const name of ["../outside", "..", "", "a b", "x".repeat(250)]) {
      expect(await ask(name, true)).toBe(ErrorCode.INVALID_TOPIC_EXCEPTION);
    }
  });

  test("Metadata finds a topic by its id", async () => {
    const { client, topic, topicId } = await fixture.topic();
    const unknown = "AAAAAAAAAAAAAAAAAAAAAg";
    const { topics } = await client.call(Metadata, 12, {
      topics: [
        { topicId, name: null },
        { topicId: unknown, name: null },
      ],
    });
    expect(topics).toMatchObject([
      { name: topic, errorCode: 0 },
      { topicId: unknown, errorCode: ErrorCode.UNKNOWN_TOPIC_ID },
    ]);
  });

  test("when CreateTopics returns, its broker knows the topic and the leader takes a produce", async () => {
    const [asked, leader] = [await fixture.connect(1), await fixture.connect(3)];
    for (let round = 0; round < 5; round++) {
      const name = fixture.name();
      await createTopic(asked, name, { replicas: [[3, 2, 1]] });
      const [{ topics }, written] = await Promise.all([
        asked.call(Metadata, 12, { topics: [{ name }], allowAutoTopicCreation: false }),
        produce(leader, name, batchOf(["a"])),
      ]);
      expect(only(only(topics).partitions).leaderId).toBe(3);
      expect(written.errorCode).toBe(0);
    }
  });

  test("every topic config is reported with its source and synonyms, and a list can be appended to and subtracted from", async () => {
    const { client, topic } = await fixture.topic({ configs: { "retention.ms": "99000000" } });
    const configs = await configsOf(client, TOPIC, topic);
    expect([...configs.keys()]).toEqual(
      [...TOPIC_CONFIGS_BY_NAME.values()].flatMap(({ name, isListedOnlyIfSet }) =>
        isListedOnlyIfSet ? [] : name,
      ),
    );
    expect(configs.get("retention.ms")).toMatchObject({
      value: "99000000",
      configSource: 1,
      synonyms: [
        { name: "retention.ms", source: 1 },
        { name: "log.retention.hours", value: "168", source: 5 },
      ],
    });
    for (const [configOperation, value, expected] of [
      [2, "compact", "delete,compact"],
      [3, "delete", "compact"],
    ] as const) {
      const resources = [
        {
          resourceType: TOPIC,
          resourceName: topic,
          configs: [{ name: "cleanup.policy", configOperation, value }],
        },
      ];
      await client.call(IncrementalAlterConfigs, 1, { resources });
      expect((await configsOf(client, TOPIC, topic)).get("cleanup.policy")?.value).toBe(expected);
    }
  });

  test("tools find broker configs under Kafka's names, and no secret", async () => {
    const configs = await configsOf(await fixture.connect(2), BROKER, "2");
    expect(Object.fromEntries([...configs].map(([name, { value }]) => [name, value]))).toMatchObject({
      "default.replication.factor": "3",
      "num.partitions": "1",
      "delete.topic.enable": "true",
      "message.max.bytes": "1048588",
      "min.insync.replicas": "2",
      "auto.create.topics.enable": "true",
      "node.id": "2",
    });
    expect(configs.get("listener.name.outside.ssl.key.password")).toMatchObject({
      isSensitive: true,
      value: null,
      configSource: 4,
    });
    expect(JSON.stringify([...configs.values()])).not.toContain("a secret");
  });

  test("each requested topic and partition gets one entry, in request order", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1], [2], [1]] });
    const names = ["zz-missing", topic, "aa-missing"];
    const indexes = [2, 9, 0, 1];
    const expected = names.map((name) => [
      name,
      name === topic ? ["2:0", "9:3", "0:0", "1:6"] : ["2:3", "9:3", "0:3", "1:3"],
    ]);
    const show = ({
      index,
      partitionIndex = index,
      errorCode,
    }: {
      index?: number;
      partitionIndex?: number;
      errorCode: number;
    }): string => `${partitionIndex}:${errorCode}`;

    const topicData = names.map((name) => ({
      name,
      partitionData: indexes.map((index) => ({ index, records: batchOf(["a"]) })),
    }));
    const produced = await client.call(Produce, 11, { acks: 1, topicData });
    expect(
      produced.responses.map(({ name, partitionResponses }) => [name, partitionResponses.map(show)]),
    ).toEqual(expected);
    const fetched = await client.call(Fetch, 12, {
      topics: names.map((name) => ({ topic: name, partitions: indexes.map((partition) => ({ partition })) })),
    });
    expect(fetched.responses.map((entry) => [entry.topic, entry.partitions.map(show)])).toEqual(expected);
    const listed = await client.call(ListOffsets, 7, {
      topics: names.map((name) => ({
        name,
        partitions: indexes.map((partitionIndex) => ({ partitionIndex })),
      })),
    });
    expect(listed.topics.map(({ name, partitions }) => [name, partitions.map(show)])).toEqual(expected);
    const described = await client.call(Metadata, 12, {
      topics: names.map((name) => ({ name })),
      allowAutoTopicCreation: false,
    });
    expect(described.topics.map(({ name }) => name)).toEqual(names);
  });

  test("with no authorizer, DescribeAcls answers SECURITY_DISABLED", async () => {
    const filter = { resourceTypeFilter: 1, patternTypeFilter: 1, operation: 1, permissionType: 1 };
    expect((await (await fixture.connect()).call(DescribeAcls, 3, filter)).errorCode).toBe(
      ErrorCode.SECURITY_DISABLED,
    );
  });

  test("DescribeLogDirs gives the size of each replica that was asked for", async () => {
    const { client, topic } = await fixture.topic({ replicas: [[1], [1]] });
    const batch = batchOf(["a"]);
    await produce(client, topic, batch, { partition: 1 });
    expect(
      (await client.call(DescribeLogDirs, 4, { topics: [{ topic, partitions: [1] }] })).results,
    ).toMatchObject([
      {
        logDir: fixture.cluster.broker(1).logDirs[0],
        topics: [{ name: topic, partitions: [{ partitionIndex: 1, partitionSize: batch.length }] }],
      },
    ]);
  });
}
