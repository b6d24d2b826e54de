import { createRequire } from "node:module";
import { expect, test } from "vitest";
import {
  ConsumerProtocolAssignment,
  CreateTopics,
  Fetch,
  JoinGroup,
  Metadata,
  OffsetCommit,
} from "./index.ts";

const require = createRequire(import.meta.url);
const theirs = (path) => require(`kafkajs/src/protocol/requests/${path}`);

test.each([
  [
    Fetch,
    11,
    "fetch",
    {
      replicaId: -1,
      maxWaitTime: 500,
      minBytes: 1,
      maxBytes: 99,
      isolationLevel: 1,
      rackId: "r",
      sessionId: 4,
      sessionEpoch: 5,
      topics: [
        {
          topic: "t",
          partitions: [{ partition: 2, currentLeaderEpoch: 3, fetchOffset: "5000000000", maxBytes: 77 }],
        },
      ],
    },
    {
      maxWaitMs: 500,
      minBytes: 1,
      maxBytes: 99,
      isolationLevel: 1,
      rackId: "r",
      sessionId: 4,
      sessionEpoch: 5,
      topics: [
        {
          topic: "t",
          partitions: [{ partition: 2, currentLeaderEpoch: 3, fetchOffset: 5e9, partitionMaxBytes: 77 }],
        },
      ],
    },
  ],
  [
    JoinGroup,
    5,
    "joinGroup",
    {
      groupId: "grüppe",
      sessionTimeout: 1,
      rebalanceTimeout: 2,
      memberId: "m",
      protocolType: "consumer",
      groupProtocols: [{ name: "range", metadata: Buffer.of(1) }],
    },
    {
      groupId: "grüppe",
      sessionTimeoutMs: 1,
      rebalanceTimeoutMs: 2,
      memberId: "m",
      protocolType: "consumer",
      protocols: [{ name: "range", metadata: Buffer.of(1) }],
    },
  ],
  [
    OffsetCommit,
    2,
    "offsetCommit",
    {
      groupId: "g",
      groupGenerationId: 3,
      memberId: "m",
      retentionTime: -1,
      topics: [{ topic: "t", partitions: [{ partition: 1, offset: "9" }] }],
    },
    {
      groupId: "g",
      generationIdOrMemberEpoch: 3,
      memberId: "m",
      topics: [
        { name: "t", partitions: [{ partitionIndex: 1, committedOffset: 9, committedMetadata: null }] },
      ],
    },
  ],
  [
    CreateTopics,
    3,
    "createTopics",
    {
      timeout: 8,
      validateOnly: true,
      topics: [
        { topic: "t", numPartitions: 6, replicationFactor: 3, configEntries: [{ name: "k", value: "v" }] },
      ],
    },
    {
      timeoutMs: 8,
      validateOnly: true,
      topics: [{ name: "t", numPartitions: 6, replicationFactor: 3, configs: [{ name: "k", value: "v" }] }],
    },
  ],
])("$0.name $1 has the bytes that kafkajs sends", async (api, version, folder, given, ours) => {
  const { buffer } = await theirs(`${folder}/v${version}/request`)(given).encode();
  expect(api.request.encode(ours, version)).toEqual(buffer);
  expect(api.request.decode(buffer, version)).toMatchObject(ours);
});

test("kafkajs reads a Metadata reply", async () => {
  const broker = { nodeId: 1, host: "h", port: 9092, rack: null };
  const partitions = [
    { partitionIndex: 4, leaderId: 1, replicaNodes: [1, 2], isrNodes: [1], offlineReplicas: [2] },
  ];
  const bytes = Metadata.response.encode(
    { brokers: [broker], clusterId: "c", controllerId: 1, topics: [{ name: "t", partitions }] },
    6,
  );
  expect(await theirs("metadata/v6/response").decode(bytes)).toMatchObject({
    brokers: [broker],
    clusterId: "c",
    controllerId: 1,
    topicMetadata: [
      {
        topic: "t",
        partitionMetadata: [{ partitionId: 4, leader: 1, replicas: [1, 2], isr: [1], offlineReplicas: [2] }],
      },
    ],
  });
});

test("a consumer's assignment is read as kafkajs writes it", () => {
  const bytes = require("kafkajs").AssignerProtocol.MemberAssignment.encode({
    version: 0,
    assignment: { t: [0, 2] },
  });
  expect(ConsumerProtocolAssignment.decode(bytes.subarray(2), 0).assignedPartitions).toEqual([
    { topic: "t", partitions: [0, 2] },
  ]);
});
