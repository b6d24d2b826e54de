import type * as messages from "./messages.ts";
import type { Duplex, Unary } from "./transport.ts";

const PACKAGE = "millrace.internal.v1";

function unary<Request, Response>(service: string, name: string): Unary<Request, Response> {
  return { kind: "unary", service: `${PACKAGE}.${service}`, name };
}

function duplex<Request, Response>(service: string, name: string): Duplex<Request, Response> {
  return { kind: "duplex", service: `${PACKAGE}.${service}`, name };
}

/** For frequent calls with small replies. Those to one address share a stream. */
function multiplexed<Request, Response>(method: Unary<Request, Response>): Unary<Request, Response> {
  return { ...method, isMultiplexed: true };
}

/** For a stream whose receiver is done with a message's buffers when it returns. */
function bulk<Request, Response>(method: Duplex<Request, Response>): Duplex<Request, Response> {
  return { ...method, isBulk: true };
}

export const CallService = {
  carry: duplex<messages.CarryRequest, messages.CarryResponse>("CallService", "Carry"),
};

const forward = unary<messages.ForwardRequest, messages.ForwardResponse>("EnvelopeService", "Forward");

export const EnvelopeService = {
  forward,
  /** The same method, for envelopes whose replies hold no records. */
  forwardMultiplexed: multiplexed(forward),
  forwardMany: duplex<messages.ForwardManyRequest, messages.ForwardManyResponse>(
    "EnvelopeService",
    "ForwardMany",
  ),
  forwardConditional: multiplexed(
    unary<messages.ForwardConditionalRequest, messages.ForwardConditionalResponse>(
      "EnvelopeService",
      "ForwardConditional",
    ),
  ),
};

export const ControllerService = {
  watch: duplex<messages.WatchRequest, messages.WatchResponse>("ControllerService", "Watch"),
  brokerHeartbeat: unary<messages.BrokerHeartbeatRequest, messages.BrokerHeartbeatResponse>(
    "ControllerService",
    "BrokerHeartbeat",
  ),
  alterIsr: unary<messages.AlterIsrRequest, messages.AlterIsrResponse>("ControllerService", "AlterIsr"),
  handOver: unary<messages.HandOverRequest, messages.HandOverResponse>("ControllerService", "HandOver"),
  reportReplicaFaults: unary<messages.ReportReplicaFaultsRequest, messages.ReportReplicaFaultsResponse>(
    "ControllerService",
    "ReportReplicaFaults",
  ),
  allocateProducerIds: unary<messages.AllocateProducerIdsRequest, messages.AllocateProducerIdsResponse>(
    "ControllerService",
    "AllocateProducerIds",
  ),
  createShareStateTopic: unary<messages.CreateShareStateTopicRequest, messages.CreateShareStateTopicResponse>(
    "ControllerService",
    "CreateShareStateTopic",
  ),
  findDeletedTopics: unary<messages.FindDeletedTopicsRequest, messages.FindDeletedTopicsResponse>(
    "ControllerService",
    "FindDeletedTopics",
  ),
  planReassignment: unary<messages.PlanReassignmentRequest, messages.PlanReassignmentResponse>(
    "ControllerService",
    "PlanReassignment",
  ),
  restoreMetadata: unary<messages.RestoreMetadataRequest, messages.RestoreMetadataResponse>(
    "ControllerService",
    "RestoreMetadata",
  ),
};

export const BackupService = {
  cutBackup: unary<messages.CutBackupRequest, messages.CutBackupResponse>("BackupService", "CutBackup"),
  uploadBackup: unary<messages.UploadBackupRequest, messages.UploadBackupResponse>(
    "BackupService",
    "UploadBackup",
  ),
  describeBackup: unary<messages.DescribeBackupRequest, messages.DescribeBackupResponse>(
    "BackupService",
    "DescribeBackup",
  ),
  describeRemoteLogs: unary<messages.DescribeRemoteLogsRequest, messages.DescribeRemoteLogsResponse>(
    "BackupService",
    "DescribeRemoteLogs",
  ),
  restoreRecords: unary<messages.RestoreRecordsRequest, messages.RestoreRecordsResponse>(
    "BackupService",
    "RestoreRecords",
  ),
};

export const BrokerService = {
  replicate: bulk(
    duplex<messages.ReplicateRequest, messages.ReplicateResponse>("BrokerService", "Replicate"),
  ),
  describeLogEnds: unary<messages.DescribeLogEndsRequest, messages.DescribeLogEndsResponse>(
    "BrokerService",
    "DescribeLogEnds",
  ),
  appendOwned: multiplexed(
    unary<messages.AppendOwnedRequest, messages.AppendOwnedResponse>("BrokerService", "AppendOwned"),
  ),
  readOwned: unary<messages.ReadOwnedRequest, messages.ReadOwnedResponse>("BrokerService", "ReadOwned"),
  describeSharePartitions: unary<
    messages.DescribeSharePartitionsRequest,
    messages.DescribeSharePartitionsResponse
  >("BrokerService", "DescribeSharePartitions"),
  describeStorage: unary<messages.DescribeStorageRequest, messages.DescribeStorageResponse>(
    "BrokerService",
    "DescribeStorage",
  ),
  deleteSetAside: unary<messages.DeleteSetAsideRequest, messages.DeleteSetAsideResponse>(
    "BrokerService",
    "DeleteSetAside",
  ),
  repairReplica: unary<messages.RepairReplicaRequest, messages.RepairReplicaResponse>(
    "BrokerService",
    "RepairReplica",
  ),
};

export const CoordinatorService = {
  verifyTransaction: multiplexed(
    unary<messages.VerifyTransactionRequest, messages.VerifyTransactionResponse>(
      "CoordinatorService",
      "VerifyTransaction",
    ),
  ),
  checkShareGroup: multiplexed(
    unary<messages.CheckShareGroupRequest, messages.CheckShareGroupResponse>(
      "CoordinatorService",
      "CheckShareGroup",
    ),
  ),
  readShareState: unary<messages.ReadShareStateRequest, messages.ReadShareStateResponse>(
    "CoordinatorService",
    "ReadShareState",
  ),
  openShareState: multiplexed(
    unary<messages.OpenShareStateRequest, messages.OpenShareStateResponse>(
      "CoordinatorService",
      "OpenShareState",
    ),
  ),
  writeShareState: multiplexed(
    unary<messages.WriteShareStateRequest, messages.WriteShareStateResponse>(
      "CoordinatorService",
      "WriteShareState",
    ),
  ),
  resetShareState: multiplexed(
    unary<messages.ResetShareStateRequest, messages.ResetShareStateResponse>(
      "CoordinatorService",
      "ResetShareState",
    ),
  ),
  describeRebalance: unary<messages.DescribeRebalanceRequest, messages.DescribeRebalanceResponse>(
    "CoordinatorService",
    "DescribeRebalance",
  ),
};
