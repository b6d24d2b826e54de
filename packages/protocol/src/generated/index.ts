// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { Produce } from "./produce.ts";
import { Fetch } from "./fetch.ts";
import { ListOffsets } from "./list-offsets.ts";
import { Metadata } from "./metadata.ts";
import { OffsetForLeaderEpoch } from "./offset-for-leader-epoch.ts";
import { ApiVersions } from "./api-versions.ts";
import { FindCoordinator } from "./find-coordinator.ts";
import { JoinGroup } from "./join-group.ts";
import { SyncGroup } from "./sync-group.ts";
import { Heartbeat } from "./heartbeat.ts";
import { LeaveGroup } from "./leave-group.ts";
import { OffsetCommit } from "./offset-commit.ts";
import { OffsetFetch } from "./offset-fetch.ts";
import { DescribeGroups } from "./describe-groups.ts";
import { ListGroups } from "./list-groups.ts";
import { DeleteGroups } from "./delete-groups.ts";
import { OffsetDelete } from "./offset-delete.ts";
import { InitProducerId } from "./init-producer-id.ts";
import { AddPartitionsToTxn } from "./add-partitions-to-txn.ts";
import { AddOffsetsToTxn } from "./add-offsets-to-txn.ts";
import { EndTxn } from "./end-txn.ts";
import { TxnOffsetCommit } from "./txn-offset-commit.ts";
import { WriteTxnMarkers } from "./write-txn-markers.ts";
import { DescribeProducers } from "./describe-producers.ts";
import { DescribeTransactions } from "./describe-transactions.ts";
import { ListTransactions } from "./list-transactions.ts";
import { CreateTopics } from "./create-topics.ts";
import { DeleteTopics } from "./delete-topics.ts";
import { CreatePartitions } from "./create-partitions.ts";
import { DeleteRecords } from "./delete-records.ts";
import { DescribeConfigs } from "./describe-configs.ts";
import { AlterConfigs } from "./alter-configs.ts";
import { IncrementalAlterConfigs } from "./incremental-alter-configs.ts";
import { DescribeCluster } from "./describe-cluster.ts";
import { DescribeLogDirs } from "./describe-log-dirs.ts";
import { ElectLeaders } from "./elect-leaders.ts";
import { AlterPartitionReassignments } from "./alter-partition-reassignments.ts";
import { ListPartitionReassignments } from "./list-partition-reassignments.ts";
import { SaslHandshake } from "./sasl-handshake.ts";
import { SaslAuthenticate } from "./sasl-authenticate.ts";
import { DescribeAcls } from "./describe-acls.ts";
import { CreateAcls } from "./create-acls.ts";
import { DeleteAcls } from "./delete-acls.ts";
import { DescribeClientQuotas } from "./describe-client-quotas.ts";
import { AlterClientQuotas } from "./alter-client-quotas.ts";
import { DescribeUserScramCredentials } from "./describe-user-scram-credentials.ts";
import { AlterUserScramCredentials } from "./alter-user-scram-credentials.ts";
import { CreateDelegationToken } from "./create-delegation-token.ts";
import { RenewDelegationToken } from "./renew-delegation-token.ts";
import { ExpireDelegationToken } from "./expire-delegation-token.ts";
import { DescribeDelegationToken } from "./describe-delegation-token.ts";
import { DescribeTopicPartitions } from "./describe-topic-partitions.ts";
import { ListConfigResources } from "./list-config-resources.ts";
import { AlterReplicaLogDirs } from "./alter-replica-log-dirs.ts";
import { UpdateFeatures } from "./update-features.ts";
import { DescribeQuorum } from "./describe-quorum.ts";
import { ConsumerGroupHeartbeat } from "./consumer-group-heartbeat.ts";
import { ConsumerGroupDescribe } from "./consumer-group-describe.ts";
import { ShareGroupHeartbeat } from "./share-group-heartbeat.ts";
import { ShareGroupDescribe } from "./share-group-describe.ts";
import { ShareFetch } from "./share-fetch.ts";
import { ShareAcknowledge } from "./share-acknowledge.ts";
import { DescribeShareGroupOffsets } from "./describe-share-group-offsets.ts";
import { AlterShareGroupOffsets } from "./alter-share-group-offsets.ts";
import { DeleteShareGroupOffsets } from "./delete-share-group-offsets.ts";

export * from "./produce.ts";
export * from "./fetch.ts";
export * from "./list-offsets.ts";
export * from "./metadata.ts";
export * from "./offset-for-leader-epoch.ts";
export * from "./api-versions.ts";
export * from "./find-coordinator.ts";
export * from "./join-group.ts";
export * from "./sync-group.ts";
export * from "./heartbeat.ts";
export * from "./leave-group.ts";
export * from "./offset-commit.ts";
export * from "./offset-fetch.ts";
export * from "./describe-groups.ts";
export * from "./list-groups.ts";
export * from "./delete-groups.ts";
export * from "./offset-delete.ts";
export * from "./init-producer-id.ts";
export * from "./add-partitions-to-txn.ts";
export * from "./add-offsets-to-txn.ts";
export * from "./end-txn.ts";
export * from "./txn-offset-commit.ts";
export * from "./write-txn-markers.ts";
export * from "./describe-producers.ts";
export * from "./describe-transactions.ts";
export * from "./list-transactions.ts";
export * from "./create-topics.ts";
export * from "./delete-topics.ts";
export * from "./create-partitions.ts";
export * from "./delete-records.ts";
export * from "./describe-configs.ts";
export * from "./alter-configs.ts";
export * from "./incremental-alter-configs.ts";
export * from "./describe-cluster.ts";
export * from "./describe-log-dirs.ts";
export * from "./elect-leaders.ts";
export * from "./alter-partition-reassignments.ts";
export * from "./list-partition-reassignments.ts";
export * from "./sasl-handshake.ts";
export * from "./sasl-authenticate.ts";
export * from "./describe-acls.ts";
export * from "./create-acls.ts";
export * from "./delete-acls.ts";
export * from "./describe-client-quotas.ts";
export * from "./alter-client-quotas.ts";
export * from "./describe-user-scram-credentials.ts";
export * from "./alter-user-scram-credentials.ts";
export * from "./create-delegation-token.ts";
export * from "./renew-delegation-token.ts";
export * from "./expire-delegation-token.ts";
export * from "./describe-delegation-token.ts";
export * from "./describe-topic-partitions.ts";
export * from "./list-config-resources.ts";
export * from "./alter-replica-log-dirs.ts";
export * from "./update-features.ts";
export * from "./describe-quorum.ts";
export * from "./consumer-group-heartbeat.ts";
export * from "./consumer-group-describe.ts";
export * from "./share-group-heartbeat.ts";
export * from "./share-group-describe.ts";
export * from "./share-fetch.ts";
export * from "./share-acknowledge.ts";
export * from "./describe-share-group-offsets.ts";
export * from "./alter-share-group-offsets.ts";
export * from "./delete-share-group-offsets.ts";
export * from "./consumer-protocol-subscription.ts";
export * from "./consumer-protocol-assignment.ts";
export * from "./error-code.ts";

export const APIS: readonly Api[] = [
  Produce,
  Fetch,
  ListOffsets,
  Metadata,
  OffsetForLeaderEpoch,
  ApiVersions,
  FindCoordinator,
  JoinGroup,
  SyncGroup,
  Heartbeat,
  LeaveGroup,
  OffsetCommit,
  OffsetFetch,
  DescribeGroups,
  ListGroups,
  DeleteGroups,
  OffsetDelete,
  InitProducerId,
  AddPartitionsToTxn,
  AddOffsetsToTxn,
  EndTxn,
  TxnOffsetCommit,
  WriteTxnMarkers,
  DescribeProducers,
  DescribeTransactions,
  ListTransactions,
  CreateTopics,
  DeleteTopics,
  CreatePartitions,
  DeleteRecords,
  DescribeConfigs,
  AlterConfigs,
  IncrementalAlterConfigs,
  DescribeCluster,
  DescribeLogDirs,
  ElectLeaders,
  AlterPartitionReassignments,
  ListPartitionReassignments,
  SaslHandshake,
  SaslAuthenticate,
  DescribeAcls,
  CreateAcls,
  DeleteAcls,
  DescribeClientQuotas,
  AlterClientQuotas,
  DescribeUserScramCredentials,
  AlterUserScramCredentials,
  CreateDelegationToken,
  RenewDelegationToken,
  ExpireDelegationToken,
  DescribeDelegationToken,
  DescribeTopicPartitions,
  ListConfigResources,
  AlterReplicaLogDirs,
  UpdateFeatures,
  DescribeQuorum,
  ConsumerGroupHeartbeat,
  ConsumerGroupDescribe,
  ShareGroupHeartbeat,
  ShareGroupDescribe,
  ShareFetch,
  ShareAcknowledge,
  DescribeShareGroupOffsets,
  AlterShareGroupOffsets,
  DeleteShareGroupOffsets,
];
