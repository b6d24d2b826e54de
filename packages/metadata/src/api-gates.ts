import type { FeatureLevels, FeatureName } from "./features.ts";

/** The newest version of each API that release 0.1.0 serves. Anything else needs `millrace.version`. */
const FIRST_RELEASE: Readonly<Record<string, number>> = {
  AddOffsetsToTxn: 4,
  AddPartitionsToTxn: 3,
  AlterClientQuotas: 1,
  AlterConfigs: 2,
  AlterPartitionReassignments: 0,
  AlterUserScramCredentials: 0,
  ApiVersions: 4,
  CreateAcls: 3,
  CreatePartitions: 3,
  CreateTopics: 7,
  DeleteAcls: 3,
  DeleteGroups: 2,
  DeleteRecords: 2,
  DeleteTopics: 6,
  DescribeAcls: 3,
  DescribeClientQuotas: 1,
  DescribeCluster: 1,
  DescribeConfigs: 4,
  DescribeGroups: 5,
  DescribeLogDirs: 4,
  DescribeProducers: 0,
  DescribeTransactions: 0,
  DescribeUserScramCredentials: 0,
  ElectLeaders: 2,
  EndTxn: 4,
  Fetch: 17,
  FindCoordinator: 4,
  Heartbeat: 4,
  IncrementalAlterConfigs: 1,
  InitProducerId: 5,
  JoinGroup: 9,
  LeaveGroup: 5,
  ListGroups: 5,
  ListOffsets: 7,
  ListPartitionReassignments: 0,
  ListTransactions: 1,
  Metadata: 12,
  OffsetCommit: 9,
  OffsetDelete: 0,
  OffsetFetch: 9,
  OffsetForLeaderEpoch: 4,
  Produce: 11,
  SaslAuthenticate: 2,
  SaslHandshake: 1,
  SyncGroup: 5,
  TxnOffsetCommit: 4,
  WriteTxnMarkers: 1,
};

type Gate = readonly [firstVersion: number, feature: FeatureName, level: number];

/** From its first version on, each of these APIs also needs a feature of its own. */
const GATES: Readonly<Record<string, Gate>> = {
  Produce: [12, "transaction.version", 2],
  EndTxn: [5, "transaction.version", 2],
  TxnOffsetCommit: [5, "transaction.version", 2],
  ConsumerGroupHeartbeat: [0, "group.version", 1],
  ConsumerGroupDescribe: [0, "group.version", 1],
  ShareGroupHeartbeat: [0, "share.version", 1],
  ShareGroupDescribe: [0, "share.version", 1],
  ShareFetch: [0, "share.version", 1],
  ShareAcknowledge: [0, "share.version", 1],
  DescribeShareGroupOffsets: [0, "share.version", 1],
  AlterShareGroupOffsets: [0, "share.version", 1],
  DeleteShareGroupOffsets: [0, "share.version", 1],
};

/** The newest version of an API that the finalized features allow: -1 for none, and Infinity for all. */
export function newestAllowedVersion(apiName: string, finalized: FeatureLevels): number {
  if ((finalized["millrace.version"] ?? 0) < 1) return FIRST_RELEASE[apiName] ?? -1;
  const gate = GATES[apiName];
  if (gate === undefined) return Infinity;
  const [firstVersion, feature, level] = gate;
  return (finalized[feature] ?? 0) < level ? firstVersion - 1 : Infinity;
}

/**
 * The versions that transactions v2 begin with are advertised before their feature is on, as Kafka's are. A producer
 * that hears of the feature from one broker uses it at once on all its connections, the older ones included.
 */
export function newestAdvertisedVersion(apiName: string, finalized: FeatureLevels): number {
  const [firstVersion = -1, feature] = GATES[apiName] ?? [];
  const allowed = newestAllowedVersion(apiName, finalized);
  return feature === "transaction.version" ? Math.max(allowed, firstVersion) : allowed;
}

/**
 * The newest version that a broker takes from a client. A producer with no transaction picks Produce by what is
 * advertised, so its handler is the one that holds back transactions v2.
 */
export function newestAcceptedVersion(apiName: string, finalized: FeatureLevels): number {
  return (apiName === "Produce" ? newestAdvertisedVersion : newestAllowedVersion)(apiName, finalized);
}
