import { HandlerTable } from "@millrace/protocol";
import { addPartitionsToTxn } from "./add-partitions-to-txn.ts";
import { alterReplicaLogDirs } from "./alter-replica-log-dirs.ts";
import { apiVersions } from "./api-versions.ts";
import { consumerGroupDescribe } from "./consumer-group-describe.ts";
import { DELEGATION_TOKEN_APIS } from "./delegation-tokens.ts";
import { deleteGroups } from "./delete-groups.ts";
import { deleteRecords } from "./delete-records.ts";
import { describeAcls } from "./describe-acls.ts";
import { describeClientQuotas } from "./describe-client-quotas.ts";
import { describeCluster } from "./describe-cluster.ts";
import { describeConfigs } from "./describe-configs.ts";
import { describeGroups } from "./describe-groups.ts";
import { describeLogDirs } from "./describe-log-dirs.ts";
import { describeProducers } from "./describe-producers.ts";
import { describeQuorum } from "./describe-quorum.ts";
import { describeShareGroupOffsets } from "./describe-share-group-offsets.ts";
import { describeTopicPartitions } from "./describe-topic-partitions.ts";
import { describeTransactions } from "./describe-transactions.ts";
import { describeUserScramCredentials } from "./describe-user-scram-credentials.ts";
import { fetch } from "./fetch.ts";
import { findCoordinator } from "./find-coordinator.ts";
import { FORWARDED } from "./forwarded.ts";
import { incrementalAlterConfigs } from "./incremental-alter-configs.ts";
import { initProducerId } from "./init-producer-id.ts";
import { listConfigResources } from "./list-config-resources.ts";
import { listGroups } from "./list-groups.ts";
import { listOffsets } from "./list-offsets.ts";
import { listTransactions } from "./list-transactions.ts";
import { metadata } from "./metadata.ts";
import { offsetFetch } from "./offset-fetch.ts";
import { offsetForLeaderEpoch } from "./offset-for-leader-epoch.ts";
import { produce } from "./produce.ts";
import type { RequestContext } from "./request-context.ts";
import { saslAuthenticate } from "./sasl-authenticate.ts";
import { saslHandshake } from "./sasl-handshake.ts";
import { shareAcknowledge } from "./share-acknowledge.ts";
import { shareFetch } from "./share-fetch.ts";
import { shareGroupDescribe } from "./share-group-describe.ts";
import { updateFeatures } from "./update-features.ts";
import { writeTxnMarkers } from "./write-txn-markers.ts";

/** Every API that the broker serves. To add one, write its file and list it here. ApiVersions follows from this table. */
export const HANDLERS: HandlerTable<RequestContext> = new HandlerTable<RequestContext>([
  addPartitionsToTxn,
  apiVersions(() => HANDLERS.handlers),
  consumerGroupDescribe,
  alterReplicaLogDirs,
  deleteGroups,
  deleteRecords,
  describeAcls,
  describeClientQuotas,
  describeCluster,
  describeConfigs,
  describeGroups,
  describeLogDirs,
  describeProducers,
  describeQuorum,
  describeShareGroupOffsets,
  describeTopicPartitions,
  describeTransactions,
  describeUserScramCredentials,
  fetch,
  findCoordinator,
  incrementalAlterConfigs,
  initProducerId,
  listConfigResources,
  listGroups,
  listOffsets,
  listTransactions,
  metadata,
  offsetFetch,
  offsetForLeaderEpoch,
  produce,
  saslAuthenticate,
  saslHandshake,
  shareAcknowledge,
  shareFetch,
  shareGroupDescribe,
  updateFeatures,
  writeTxnMarkers,
  ...DELEGATION_TOKEN_APIS,
  ...FORWARDED,
]);
