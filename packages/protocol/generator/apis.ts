/** The APIs to generate, each with the range of versions that Millrace offers to clients. */
export const SUPPORTED_VERSIONS: Readonly<Record<string, readonly [number, number]>> = {
  Produce: [0, 13],
  Fetch: [4, 18],
  ListOffsets: [0, 11],
  Metadata: [0, 13],
  OffsetForLeaderEpoch: [0, 4],
  ApiVersions: [0, 5],
  FindCoordinator: [0, 6],
  JoinGroup: [0, 9],
  SyncGroup: [0, 5],
  Heartbeat: [0, 4],
  LeaveGroup: [0, 5],
  OffsetCommit: [0, 10],
  OffsetFetch: [0, 10],
  DescribeGroups: [0, 6],
  ListGroups: [0, 5],
  DeleteGroups: [0, 3],
  OffsetDelete: [0, 0],
  InitProducerId: [0, 5],
  AddPartitionsToTxn: [0, 5],
  AddOffsetsToTxn: [0, 4],
  EndTxn: [0, 5],
  TxnOffsetCommit: [0, 6],
  WriteTxnMarkers: [0, 2],
  DescribeProducers: [0, 0],
  DescribeTransactions: [0, 0],
  ListTransactions: [0, 2],
  CreateTopics: [0, 7],
  DeleteTopics: [0, 6],
  CreatePartitions: [0, 3],
  DeleteRecords: [0, 2],
  DescribeConfigs: [0, 4],
  AlterConfigs: [0, 2],
  IncrementalAlterConfigs: [0, 1],
  DescribeCluster: [0, 2],
  DescribeLogDirs: [0, 5],
  ElectLeaders: [0, 2],
  AlterPartitionReassignments: [0, 1],
  ListPartitionReassignments: [0, 0],
  SaslHandshake: [0, 1],
  SaslAuthenticate: [0, 2],
  DescribeAcls: [0, 3],
  CreateAcls: [0, 3],
  DeleteAcls: [0, 3],
  DescribeClientQuotas: [0, 1],
  AlterClientQuotas: [0, 1],
  DescribeUserScramCredentials: [0, 0],
  AlterUserScramCredentials: [0, 0],
  CreateDelegationToken: [0, 3],
  RenewDelegationToken: [0, 2],
  ExpireDelegationToken: [0, 2],
  DescribeDelegationToken: [0, 3],
  DescribeTopicPartitions: [0, 0],
  ListConfigResources: [0, 1],
  AlterReplicaLogDirs: [0, 2],
  UpdateFeatures: [0, 2],
  DescribeQuorum: [0, 2],
  ConsumerGroupHeartbeat: [0, 1],
  ConsumerGroupDescribe: [0, 1],
  ShareGroupHeartbeat: [1, 1],
  ShareGroupDescribe: [1, 1],
  ShareFetch: [1, 2],
  ShareAcknowledge: [1, 2],
  DescribeShareGroupOffsets: [0, 1],
  AlterShareGroupOffsets: [0, 0],
  DeleteShareGroupOffsets: [0, 0],
};

/** Their version 0 was a preview, which Kafka withdrew. The old definitions of these are not merged in. */
export const WITHDRAWN_PREVIEWS = [
  "ShareGroupHeartbeat",
  "ShareGroupDescribe",
  "ShareFetch",
  "ShareAcknowledge",
];

/** Fields that Kafka renamed, by their new names. They keep their old ones here. */
export const RENAMED_FIELDS: Readonly<Record<string, string>> = {
  "TxnOffsetCommitRequest.GenerationIdOrMemberEpoch": "GenerationId",
};

/** Struct names that several messages use, each with the one message whose struct keeps the plain name. */
export const NAME_OWNERS: Readonly<Record<string, string>> = {
  DescribedGroup: "DescribeGroupsResponse",
  FetchPartition: "FetchRequest",
  FetchTopic: "FetchRequest",
  ForgottenTopic: "FetchRequest",
  PartitionData: "FetchResponse",
};

/** Formats that travel inside the opaque bytes of group calls. */
export const STRUCTS = ["ConsumerProtocolSubscription", "ConsumerProtocolAssignment"];

/** The 64-bit fields whose values users choose, and which must keep every digit. */
export const EXACT_FIELDS: Readonly<Record<string, string>> = {
  ListOffsetsRequest: "Timestamp",
  ListOffsetsResponse: "Timestamp",
  OffsetCommitRequest: "CommittedOffset",
  OffsetFetchResponse: "CommittedOffset",
  TxnOffsetCommitRequest: "CommittedOffset",
  DescribeProducersResponse: "LastTimestamp",
};
