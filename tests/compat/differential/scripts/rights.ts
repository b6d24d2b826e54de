import * as Protocol from "@millrace/protocol";
import {
  type AclCreation,
  type Api,
  CreateAcls,
  DeleteAcls,
  type Input,
  PatternType,
  PermissionType,
} from "@millrace/protocol";
import { type RecordingClient, type Scripts, versionsOf } from "../recording-client.ts";
import { ANY_ACL, grant } from "./acls.ts";
import {
  adding,
  BROKER,
  batch,
  fetching,
  listing,
  MISSING,
  newTopic,
  producing,
  TOPIC,
  type Topic,
} from "./requests.ts";

type Attempt = readonly [api: Api, step: string, request: object];

const attempt = <Request>(
  api: Api<Request>,
  request: NoInfer<Input<Request>> & object,
  step = "",
): Attempt => [api, step, request];

const MEMBER = { groupId: "team", memberId: "m", generationId: 1 };
const TRANSACTOR = { transactionalId: "writer", producerId: 999_999, producerEpoch: 0 };

/** A call that passes its check must change as little as it can, since every round makes it again. */
function topicAttempts(topic: Topic): Attempt[] {
  const { name, topicId } = topic;
  const topics = [
    { name, topic: name, partitionIndexes: [0], partitions: [{ partition: 0, partitionIndex: 0 }] },
  ];
  const numbered = [{ topic: name, partitions: [0] }];
  const config = {
    resourceType: TOPIC,
    resourceName: name,
    configurationKeys: ["retention.ms"],
    configs: [{ name: "retention.ms", value: "-1" }],
  };
  const transactional = batch(1, { ...TRANSACTOR, baseSequence: 0, transactional: true });
  return [
    attempt(Protocol.Produce, producing(topic, batch(1), { partition: 1 })),
    attempt(Protocol.Produce, producing(topic, transactional, TRANSACTOR), "transactional"),
    attempt(Protocol.Fetch, fetching(topic, [{}])),
    attempt(
      Protocol.Fetch,
      fetching(topic, [{}], { replicaId: 7, replicaState: { replicaId: 7 } }),
      "as a follower",
    ),
    attempt(Protocol.ListOffsets, listing(topic, -1)),
    attempt(Protocol.Metadata, {
      topics: [{ name }],
      allowAutoTopicCreation: false,
      includeTopicAuthorizedOperations: true,
      includeClusterAuthorizedOperations: true,
    }),
    attempt(Protocol.DescribeTopicPartitions, { topics: [{ name }] }),
    attempt(Protocol.OffsetForLeaderEpoch, { replicaId: -1, topics }),
    attempt(Protocol.OffsetCommit, { ...MEMBER, generationIdOrMemberEpoch: 1, topics }),
    attempt(Protocol.OffsetFetch, { ...MEMBER, topics, groups: [{ groupId: MEMBER.groupId, topics }] }),
    attempt(Protocol.ConsumerGroupHeartbeat, {
      ...MEMBER,
      groupId: "absent",
      memberEpoch: 1,
      subscribedTopicNames: [name],
    }),
    attempt(Protocol.OffsetDelete, { groupId: "absent", topics }),
    attempt(Protocol.AddPartitionsToTxn, adding(TRANSACTOR, name)),
    attempt(Protocol.TxnOffsetCommit, { ...MEMBER, ...TRANSACTOR, topics }),
    attempt(Protocol.DescribeProducers, { topics }),
    attempt(Protocol.CreateTopics, {
      topics: [{ name, numPartitions: 1, replicationFactor: 1 }],
      validateOnly: true,
    }),
    attempt(Protocol.CreatePartitions, {
      topics: [{ name, count: 9, assignments: null }],
      validateOnly: true,
      timeoutMs: 30_000,
    }),
    attempt(Protocol.DeleteRecords, { topics, timeoutMs: 30_000 }),
    attempt(Protocol.DescribeConfigs, { resources: [config] }),
    attempt(Protocol.AlterConfigs, { resources: [config], validateOnly: true }),
    attempt(Protocol.IncrementalAlterConfigs, { resources: [config], validateOnly: true }),
    attempt(Protocol.DescribeLogDirs, { topics: numbered }),
    attempt(Protocol.AlterReplicaLogDirs, { dirs: [{ path: "/none", topics: [{ name, partitions: [0] }] }] }),
    attempt(Protocol.ElectLeaders, { topicPartitions: numbered }),
    attempt(Protocol.AlterPartitionReassignments, { topics }),
    attempt(Protocol.ListPartitionReassignments, { topics }),
    attempt(Protocol.DeleteTopics, { topicNames: [name], topics: [{ topicId }], timeoutMs: 30_000 }),
  ].map(([api, step, request]) => [api, `${name} ${step}`.trim(), request]);
}

const BROKER_CONFIG = { resourceType: BROKER, resourceName: "1", configurationKeys: ["num.partitions"] };
const OTHER_ATTEMPTS: readonly Attempt[] = [
  attempt(Protocol.Metadata, { topics: null }, "all"),
  ...[0, 1].map((keyType) =>
    attempt(Protocol.FindCoordinator, { key: "team", coordinatorKeys: ["team"], keyType }, `type ${keyType}`),
  ),
  attempt(Protocol.JoinGroup, {
    ...MEMBER,
    sessionTimeoutMs: 60_000,
    protocolType: "consumer",
    protocols: [{ name: "range" }],
  }),
  attempt(Protocol.SyncGroup, { ...MEMBER, protocolType: "consumer", protocolName: "range" }),
  attempt(Protocol.Heartbeat, MEMBER),
  attempt(Protocol.LeaveGroup, { ...MEMBER, members: [MEMBER] }),
  attempt(
    Protocol.OffsetFetch,
    { groupId: "team", topics: null, groups: [{ groupId: "team", topics: null }] },
    "all",
  ),
  attempt(Protocol.DescribeGroups, { groups: ["team"], includeAuthorizedOperations: true }),
  attempt(Protocol.ConsumerGroupDescribe, { groupIds: ["team"] }),
  attempt(Protocol.ListGroups, {}),
  attempt(Protocol.DeleteGroups, { groupsNames: ["absent"] }),
  attempt(Protocol.InitProducerId, { transactionalId: null }, "idempotent"),
  attempt(Protocol.InitProducerId, { transactionalId: "writer", transactionTimeoutMs: 0 }),
  attempt(Protocol.AddOffsetsToTxn, { ...MEMBER, ...TRANSACTOR }),
  attempt(Protocol.EndTxn, TRANSACTOR),
  attempt(Protocol.WriteTxnMarkers, {
    markers: [{ ...TRANSACTOR, topics: [{ name: "missing", partitionIndexes: [0] }] }],
  }),
  attempt(Protocol.DescribeTransactions, { transactionalIds: ["writer", "absent"] }),
  attempt(Protocol.ListTransactions, {}),
  attempt(Protocol.DescribeCluster, { includeClusterAuthorizedOperations: true }),
  attempt(Protocol.DescribeConfigs, { resources: [BROKER_CONFIG] }, "a broker"),
  attempt(Protocol.AlterConfigs, { resources: [BROKER_CONFIG], validateOnly: true }, "a broker"),
  attempt(Protocol.IncrementalAlterConfigs, { resources: [BROKER_CONFIG], validateOnly: true }, "a broker"),
  attempt(
    Protocol.DescribeTopicPartitions,
    { cursor: { topicName: "gu" }, responsePartitionLimit: 1 },
    "all",
  ),
  attempt(Protocol.UpdateFeatures, { validateOnly: true }),
  attempt(Protocol.DescribeQuorum, { topics: [{ topicName: "__cluster_metadata", partitions: [{}] }] }),
  ...[
    { resourceType: 32, resourceName: "team", configurationKeys: ["nonsense"] },
    { resourceType: 8, resourceName: "1", configurationKeys: ["nonsense"] },
  ].flatMap((resource) => [
    attempt(Protocol.DescribeConfigs, { resources: [resource] }, `type ${resource.resourceType}`),
    attempt(
      Protocol.IncrementalAlterConfigs,
      { resources: [resource], validateOnly: true },
      `type ${resource.resourceType}`,
    ),
  ]),
  attempt(Protocol.ListConfigResources, { resourceTypes: [BROKER] }),
  attempt(Protocol.DescribeAcls, ANY_ACL),
  attempt(Protocol.CreateAcls, { creations: [grant("GROUP", "READ", { principal: "User:bob" })] }),
  attempt(Protocol.DeleteAcls, { filters: [{ ...ANY_ACL, principalFilter: "User:bob" }] }),
  attempt(Protocol.DescribeClientQuotas, {}),
  attempt(Protocol.AlterClientQuotas, {
    entries: [
      { entity: [{ entityType: "user", entityName: "bob" }], ops: [{ key: "producer_byte_rate", value: 1 }] },
    ],
    validateOnly: true,
  }),
  attempt(Protocol.DescribeUserScramCredentials, { users: [{ name: "bob" }] }),
  attempt(Protocol.AlterUserScramCredentials, { deletions: [{ name: "bob", mechanism: 1 }] }),
];

const EVERYTHING = (["TOPIC", "GROUP", "CLUSTER", "TRANSACTIONAL_ID"] as const).map((resource) =>
  grant(resource, "ALL"),
);
const ROUNDS: Record<string, readonly AclCreation[]> = {
  ...Object.fromEntries(
    [
      ...(
        [
          "READ",
          "WRITE",
          "CREATE",
          "DELETE",
          "ALTER",
          "DESCRIBE",
          "DESCRIBE_CONFIGS",
          "ALTER_CONFIGS",
        ] as const
      ).map((operation) => ["TOPIC", operation] as const),
      ...(["READ", "DESCRIBE", "DELETE", "DESCRIBE_CONFIGS", "ALTER_CONFIGS"] as const).map(
        (operation) => ["GROUP", operation] as const,
      ),
      ...(
        [
          "CREATE",
          "DELETE",
          "ALTER",
          "DESCRIBE",
          "CLUSTER_ACTION",
          "DESCRIBE_CONFIGS",
          "ALTER_CONFIGS",
          "IDEMPOTENT_WRITE",
        ] as const
      ).map((operation) => ["CLUSTER", operation] as const),
      ...(["WRITE", "DESCRIBE"] as const).map((operation) => ["TRANSACTIONAL_ID", operation] as const),
    ].map(([resource, operation]) => [`${resource} ${operation}`, [grant(resource, operation)]]),
  ),
  "all but topics": EVERYTHING.slice(1),
  "all but reading and writing topics": [
    ...EVERYTHING,
    ...(["READ", "WRITE"] as const).map((operation) =>
      grant("TOPIC", operation, { permissionType: PermissionType.DENY }),
    ),
  ],
  "all but a prefix": [
    ...EVERYTHING,
    grant("TOPIC", "ALL", {
      permissionType: PermissionType.DENY,
      resourceName: "gua",
      resourcePatternType: PatternType.PREFIXED,
    }),
  ],
  "all from another host": EVERYTHING.map((acl) => ({ ...acl, host: "10.0.0.1" })),
  "all for every user": EVERYTHING.map((acl) => ({ ...acl, principal: "User:*" })),
};

async function allAttempts(recorder: RecordingClient): Promise<Attempt[]> {
  await recorder.call(DeleteAcls, { filters: [ANY_ACL] });
  await recorder.call(Protocol.DeleteTopics, { topics: [{ name: "guarded" }], timeoutMs: 30_000 });
  const topic = await newTopic(recorder, "guarded");
  await recorder.call(Protocol.OffsetCommit, {
    groupId: "team",
    topics: [{ name: topic.name, partitions: [{ committedOffset: 3 }] }],
  });
  await recorder.call(Protocol.InitProducerId, { transactionalId: "writer", transactionTimeoutMs: 60_000 });
  return [...OTHER_ATTEMPTS, ...topicAttempts(MISSING), ...topicAttempts(topic)];
}

export const RIGHTS: Scripts = {
  async "a user with no rights, at each version"(recorder) {
    const alice = recorder.via({ user: "alice" });
    for (const [api, step, request] of await allAttempts(recorder)) {
      // Older versions cannot carry these requests.
      const oldest =
        api === Protocol.Produce
          ? 3
          : api === Protocol.OffsetFetch || api === Protocol.Metadata
            ? 2
            : undefined;
      for (const version of versionsOf(api, oldest))
        await alice.probe(`no rights: ${step}`, api, request, version);
    }
    await alice.probe("no rights: by id", Protocol.Metadata, {
      topics: [{ name: null, topicId: (await newTopic(recorder, "hidden")).topicId }],
    });
    await recorder.call(CreateAcls, { creations: [grant("TOPIC", "DESCRIBE")] });
    await alice.probe("no right to create", Protocol.Metadata, { topics: [{ name: "wanted" }] });
  },

  async "a user with each single right, and with denials"(recorder) {
    for (const [round, creations] of Object.entries(ROUNDS)) {
      const attempts = await allAttempts(recorder);
      await recorder.call(CreateAcls, { creations });
      for (const [api, step, request] of attempts)
        await recorder.via({ user: "alice" }).probe(`${round}: ${step}`, api, request);
    }
  },
};
