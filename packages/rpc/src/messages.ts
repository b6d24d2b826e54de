import type { MessageTypeDefinition } from "@grpc/proto-loader";
import type { ProtoGrpcType as BackupProto } from "./generated/backup.ts";
import type { ProtoGrpcType as BrokerProto } from "./generated/broker.ts";
import type { ProtoGrpcType as CallsProto } from "./generated/calls.ts";
import type { ProtoGrpcType as ControllerProto } from "./generated/controller.ts";
import type { ProtoGrpcType as CoordinatorProto } from "./generated/coordinator.ts";
import type { ProtoGrpcType as EnvelopeProto } from "./generated/envelope.ts";

/** The generated types with their arrays read-only, so that shared state can be sent without a copy. */
type DeepReadonly<T> = T extends Buffer
  ? Buffer
  : T extends (infer Item)[]
    ? readonly DeepReadonly<Item>[]
    : T extends object
      ? { readonly [Field in keyof T]: DeepReadonly<T[Field]> }
      : T;

type Protos = BackupProto & BrokerProto & CallsProto & ControllerProto & CoordinatorProto & EnvelopeProto;
type Definitions = Protos["millrace"]["internal"]["v1"];
type Message<Name extends keyof Definitions> =
  Definitions[Name] extends MessageTypeDefinition<infer _Input, infer Output> ? DeepReadonly<Output> : never;

/** For fields that this package fills in on the way, and that an older service leaves out. */
type Defaulted<T, Field extends keyof T> = Omit<T, Field> & Partial<Pick<T, Field>>;

export type AllocateProducerIdsRequest = Message<"AllocateProducerIdsRequest">;
export type AllocateProducerIdsResponse = Message<"AllocateProducerIdsResponse">;
export type AlterIsrRequest = Message<"AlterIsrRequest">;
export type AlterIsrResponse = Message<"AlterIsrResponse">;
export type AppendOwnedRequest = Message<"AppendOwnedRequest">;
export type AppendOwnedResponse = Message<"AppendOwnedResponse">;
export type AwaitedMember = Message<"AwaitedMember">;
export type BrokerHeartbeatRequest = Message<"BrokerHeartbeatRequest">;
export type BrokerHeartbeatResponse = Message<"BrokerHeartbeatResponse">;
export type CarriedCall = Message<"CarriedCall">;
export type CarriedReply = Message<"CarriedReply">;
export type CarryRequest = Message<"CarryRequest">;
export type CarryResponse = Message<"CarryResponse">;
export type ClockTime = Message<"ClockTime">;
export type CheckShareGroupRequest = Message<"CheckShareGroupRequest">;
export type CheckShareGroupResponse = Message<"CheckShareGroupResponse">;
export type CreateShareStateTopicRequest = Message<"CreateShareStateTopicRequest">;
export type CreateShareStateTopicResponse = Message<"CreateShareStateTopicResponse">;
export type CutBackupRequest = Message<"CutBackupRequest">;
export type CutBackupResponse = Message<"CutBackupResponse">;
export type DeleteSetAsideRequest = Message<"DeleteSetAsideRequest">;
export type DeleteSetAsideResponse = Message<"DeleteSetAsideResponse">;
export type DescribeBackupRequest = Message<"DescribeBackupRequest">;
export type DescribeBackupResponse = Message<"DescribeBackupResponse">;
export type DescribeLogEndsRequest = Message<"DescribeLogEndsRequest">;
export type DescribeLogEndsResponse = Message<"DescribeLogEndsResponse">;
export type DescribeRebalanceRequest = Message<"DescribeRebalanceRequest">;
export type DescribeRebalanceResponse = Message<"DescribeRebalanceResponse">;
export type DescribeRemoteLogsRequest = Message<"DescribeRemoteLogsRequest">;
export type DescribeRemoteLogsResponse = Message<"DescribeRemoteLogsResponse">;
export type DescribeSharePartitionsRequest = Message<"DescribeSharePartitionsRequest">;
export type DescribeSharePartitionsResponse = Message<"DescribeSharePartitionsResponse">;
export type DescribeStorageRequest = Message<"DescribeStorageRequest">;
export type DescribeStorageResponse = Message<"DescribeStorageResponse">;
export type Divergence = Message<"Divergence">;
export type FindDeletedTopicsRequest = Message<"FindDeletedTopicsRequest">;
export type FindDeletedTopicsResponse = Message<"FindDeletedTopicsResponse">;
export type Follow = Message<"Follow">;
export type ForwardConditionalRequest = Omit<Message<"ForwardConditionalRequest">, "envelope"> & {
  readonly envelope: ForwardRequest | null;
};
export type ForwardConditionalResponse = { readonly response: ForwardResponse | null };
export type ForwardManyRequest = Omit<Message<"ForwardManyRequest">, "envelope"> & {
  readonly envelope: ForwardRequest | null;
};
export type ForwardManyResponse = Omit<Message<"ForwardManyResponse">, "response"> & {
  readonly response: ForwardResponse | null;
};
export type ForwardRequest = Defaulted<Message<"ForwardRequest">, "expiry">;
export type ForwardResponse = Defaulted<Message<"ForwardResponse">, "repliedAt" | "isExpired">;
export type HandOverRequest = Message<"HandOverRequest">;
export type HandOverResponse = Message<"HandOverResponse">;
export type Hello = Message<"Hello">;
export type IncompleteLeader = Message<"IncompleteLeader">;
export type IsrChange = Message<"IsrChange">;
export type IsrMember = Message<"IsrMember">;
export type LogDirHistory = Message<"LogDirHistory">;
export type LogEnd = Message<"LogEnd">;
export type OpenShareStateRequest = Message<"OpenShareStateRequest">;
export type OpenShareStateResponse = Message<"OpenShareStateResponse">;
export type PlanReassignmentRequest = Message<"PlanReassignmentRequest">;
export type PlanReassignmentResponse = Message<"PlanReassignmentResponse">;
export type Progress = Message<"Progress">;
export type ReadOwnedRequest = Message<"ReadOwnedRequest">;
export type ReadOwnedResponse = Message<"ReadOwnedResponse">;
export type ReplicaUpdate = Message<"ReplicaUpdate">;
export type RepairReplicaRequest = Message<"RepairReplicaRequest">;
export type RepairReplicaResponse = Message<"RepairReplicaResponse">;
export type ReplicateRequest = Message<"ReplicateRequest">;
export type ReplicateResponse = Message<"ReplicateResponse">;
export type ReportReplicaFaultsRequest = Message<"ReportReplicaFaultsRequest">;
export type ReportReplicaFaultsResponse = Message<"ReportReplicaFaultsResponse">;
export type ReadShareStateRequest = Message<"ReadShareStateRequest">;
export type ReadShareStateResponse = Message<"ReadShareStateResponse">;
export type ResetShareStateRequest = Message<"ResetShareStateRequest">;
export type ResetShareStateResponse = Message<"ResetShareStateResponse">;
export type RestoreMetadataRequest = Message<"RestoreMetadataRequest">;
export type RestoreMetadataResponse = Message<"RestoreMetadataResponse">;
export type RestoreRecordsRequest = Message<"RestoreRecordsRequest">;
export type RestoreRecordsResponse = Message<"RestoreRecordsResponse">;
export type ShareGeneration = Message<"ShareGeneration">;
export type SharePartitionKey = Message<"SharePartitionKey">;
export type StateBatch = Message<"StateBatch">;
export type UploadBackupRequest = Message<"UploadBackupRequest">;
export type UploadBackupResponse = Message<"UploadBackupResponse">;
export type VerifyTransactionRequest = Message<"VerifyTransactionRequest">;
export type VerifyTransactionResponse = Message<"VerifyTransactionResponse">;
export type WatchRequest = Message<"WatchRequest">;
export type WatchResponse = Message<"WatchResponse">;
export type WriteShareStateRequest = Message<"WriteShareStateRequest">;
export type WriteShareStateResponse = Message<"WriteShareStateResponse">;
export type WriteCondition = Message<"WriteCondition">;
