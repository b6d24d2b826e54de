import type { AllocateProducerIdsRequest as GeneratedAllocateProducerIdsRequest } from "./generated/millrace/internal/v1/AllocateProducerIdsRequest.ts";
import type { AllocateProducerIdsResponse as GeneratedAllocateProducerIdsResponse } from "./generated/millrace/internal/v1/AllocateProducerIdsResponse.ts";
import type { AlterIsrRequest as GeneratedAlterIsrRequest } from "./generated/millrace/internal/v1/AlterIsrRequest.ts";
import type { AlterIsrResponse as GeneratedAlterIsrResponse } from "./generated/millrace/internal/v1/AlterIsrResponse.ts";
import type { AppendOwnedRequest as GeneratedAppendOwnedRequest } from "./generated/millrace/internal/v1/AppendOwnedRequest.ts";
import type { AppendOwnedResponse as GeneratedAppendOwnedResponse } from "./generated/millrace/internal/v1/AppendOwnedResponse.ts";
import type { AwaitedMember as GeneratedAwaitedMember } from "./generated/millrace/internal/v1/AwaitedMember.ts";
import type { CarriedCall as GeneratedCarriedCall } from "./generated/millrace/internal/v1/CarriedCall.ts";
import type { CarriedReply as GeneratedCarriedReply } from "./generated/millrace/internal/v1/CarriedReply.ts";
import type { CarryRequest as GeneratedCarryRequest } from "./generated/millrace/internal/v1/CarryRequest.ts";
import type { CarryResponse as GeneratedCarryResponse } from "./generated/millrace/internal/v1/CarryResponse.ts";
import type { ClockTime as GeneratedClockTime } from "./generated/millrace/internal/v1/ClockTime.ts";
import type { DeleteSetAsideRequest as GeneratedDeleteSetAsideRequest } from "./generated/millrace/internal/v1/DeleteSetAsideRequest.ts";
import type { DeleteSetAsideResponse as GeneratedDeleteSetAsideResponse } from "./generated/millrace/internal/v1/DeleteSetAsideResponse.ts";
import type { DescribeLogEndsRequest as GeneratedDescribeLogEndsRequest } from "./generated/millrace/internal/v1/DescribeLogEndsRequest.ts";
import type { DescribeLogEndsResponse as GeneratedDescribeLogEndsResponse } from "./generated/millrace/internal/v1/DescribeLogEndsResponse.ts";
import type { DescribeRebalanceRequest as GeneratedDescribeRebalanceRequest } from "./generated/millrace/internal/v1/DescribeRebalanceRequest.ts";
import type { DescribeRebalanceResponse as GeneratedDescribeRebalanceResponse } from "./generated/millrace/internal/v1/DescribeRebalanceResponse.ts";
import type { DescribeStorageRequest as GeneratedDescribeStorageRequest } from "./generated/millrace/internal/v1/DescribeStorageRequest.ts";
import type { DescribeStorageResponse as GeneratedDescribeStorageResponse } from "./generated/millrace/internal/v1/DescribeStorageResponse.ts";
import type { Divergence as GeneratedDivergence } from "./generated/millrace/internal/v1/Divergence.ts";
import type { Follow as GeneratedFollow } from "./generated/millrace/internal/v1/Follow.ts";
import type { ForwardManyRequest as GeneratedForwardManyRequest } from "./generated/millrace/internal/v1/ForwardManyRequest.ts";
import type { ForwardManyResponse as GeneratedForwardManyResponse } from "./generated/millrace/internal/v1/ForwardManyResponse.ts";
import type { ForwardRequest as GeneratedForwardRequest } from "./generated/millrace/internal/v1/ForwardRequest.ts";
import type { ForwardResponse as GeneratedForwardResponse } from "./generated/millrace/internal/v1/ForwardResponse.ts";
import type { HandOverRequest as GeneratedHandOverRequest } from "./generated/millrace/internal/v1/HandOverRequest.ts";
import type { HandOverResponse as GeneratedHandOverResponse } from "./generated/millrace/internal/v1/HandOverResponse.ts";
import type { Hello as GeneratedHello } from "./generated/millrace/internal/v1/Hello.ts";
import type { IncompleteLeader as GeneratedIncompleteLeader } from "./generated/millrace/internal/v1/IncompleteLeader.ts";
import type { IsrChange as GeneratedIsrChange } from "./generated/millrace/internal/v1/IsrChange.ts";
import type { IsrMember as GeneratedIsrMember } from "./generated/millrace/internal/v1/IsrMember.ts";
import type { LogDirHistory as GeneratedLogDirHistory } from "./generated/millrace/internal/v1/LogDirHistory.ts";
import type { LogEnd as GeneratedLogEnd } from "./generated/millrace/internal/v1/LogEnd.ts";
import type { PlanReassignmentRequest as GeneratedPlanReassignmentRequest } from "./generated/millrace/internal/v1/PlanReassignmentRequest.ts";
import type { PlanReassignmentResponse as GeneratedPlanReassignmentResponse } from "./generated/millrace/internal/v1/PlanReassignmentResponse.ts";
import type { Progress as GeneratedProgress } from "./generated/millrace/internal/v1/Progress.ts";
import type { ReadOwnedRequest as GeneratedReadOwnedRequest } from "./generated/millrace/internal/v1/ReadOwnedRequest.ts";
import type { ReadOwnedResponse as GeneratedReadOwnedResponse } from "./generated/millrace/internal/v1/ReadOwnedResponse.ts";
import type { RepairReplicaRequest as GeneratedRepairReplicaRequest } from "./generated/millrace/internal/v1/RepairReplicaRequest.ts";
import type { RepairReplicaResponse as GeneratedRepairReplicaResponse } from "./generated/millrace/internal/v1/RepairReplicaResponse.ts";
import type { ReplicateRequest as GeneratedReplicateRequest } from "./generated/millrace/internal/v1/ReplicateRequest.ts";
import type { ReplicateResponse as GeneratedReplicateResponse } from "./generated/millrace/internal/v1/ReplicateResponse.ts";
import type { ReplicaUpdate as GeneratedReplicaUpdate } from "./generated/millrace/internal/v1/ReplicaUpdate.ts";
import type { ReportReplicaFaultsRequest as GeneratedReportReplicaFaultsRequest } from "./generated/millrace/internal/v1/ReportReplicaFaultsRequest.ts";
import type { ReportReplicaFaultsResponse as GeneratedReportReplicaFaultsResponse } from "./generated/millrace/internal/v1/ReportReplicaFaultsResponse.ts";
import type { VerifyTransactionRequest as GeneratedVerifyTransactionRequest } from "./generated/millrace/internal/v1/VerifyTransactionRequest.ts";
import type { VerifyTransactionResponse as GeneratedVerifyTransactionResponse } from "./generated/millrace/internal/v1/VerifyTransactionResponse.ts";
import type { WatchRequest as GeneratedWatchRequest } from "./generated/millrace/internal/v1/WatchRequest.ts";
import type { WatchResponse as GeneratedWatchResponse } from "./generated/millrace/internal/v1/WatchResponse.ts";

/** The generated types with their arrays read-only, so that shared state can be sent without a copy. */
type Message<T> = T extends Buffer
  ? Buffer
  : T extends (infer Item)[]
    ? readonly Message<Item>[]
    : T extends object
      ? { readonly [Field in keyof T]: Message<T[Field]> }
      : T;

/** For fields that this package fills in on the way, and that an older service leaves out. */
type Defaulted<T, Field extends keyof T> = Omit<T, Field> & Partial<Pick<T, Field>>;

export type AllocateProducerIdsRequest = Message<GeneratedAllocateProducerIdsRequest>;
export type AllocateProducerIdsResponse = Message<GeneratedAllocateProducerIdsResponse>;
export type AlterIsrRequest = Message<GeneratedAlterIsrRequest>;
export type AlterIsrResponse = Message<GeneratedAlterIsrResponse>;
export type AppendOwnedRequest = Message<GeneratedAppendOwnedRequest>;
export type AppendOwnedResponse = Message<GeneratedAppendOwnedResponse>;
export type AwaitedMember = Message<GeneratedAwaitedMember>;
export type CarriedCall = Message<GeneratedCarriedCall>;
export type CarriedReply = Message<GeneratedCarriedReply>;
export type CarryRequest = Message<GeneratedCarryRequest>;
export type CarryResponse = Message<GeneratedCarryResponse>;
export type ClockTime = Message<GeneratedClockTime>;
export type DeleteSetAsideRequest = Message<GeneratedDeleteSetAsideRequest>;
export type DeleteSetAsideResponse = Message<GeneratedDeleteSetAsideResponse>;
export type DescribeLogEndsRequest = Message<GeneratedDescribeLogEndsRequest>;
export type DescribeLogEndsResponse = Message<GeneratedDescribeLogEndsResponse>;
export type DescribeRebalanceRequest = Message<GeneratedDescribeRebalanceRequest>;
export type DescribeRebalanceResponse = Message<GeneratedDescribeRebalanceResponse>;
export type DescribeStorageRequest = Message<GeneratedDescribeStorageRequest>;
export type DescribeStorageResponse = Message<GeneratedDescribeStorageResponse>;
export type Divergence = Message<GeneratedDivergence>;
export type Follow = Message<GeneratedFollow>;
export type ForwardManyRequest = Omit<Message<GeneratedForwardManyRequest>, "envelope"> & {
  readonly envelope: ForwardRequest | null;
};
export type ForwardManyResponse = Omit<Message<GeneratedForwardManyResponse>, "response"> & {
  readonly response: ForwardResponse | null;
};
export type ForwardRequest = Defaulted<Message<GeneratedForwardRequest>, "expiry">;
export type ForwardResponse = Defaulted<Message<GeneratedForwardResponse>, "repliedAt" | "isExpired">;
export type HandOverRequest = Message<GeneratedHandOverRequest>;
export type HandOverResponse = Message<GeneratedHandOverResponse>;
export type Hello = Message<GeneratedHello>;
export type IncompleteLeader = Message<GeneratedIncompleteLeader>;
export type IsrChange = Message<GeneratedIsrChange>;
export type IsrMember = Message<GeneratedIsrMember>;
export type LogDirHistory = Message<GeneratedLogDirHistory>;
export type LogEnd = Message<GeneratedLogEnd>;
export type PlanReassignmentRequest = Message<GeneratedPlanReassignmentRequest>;
export type PlanReassignmentResponse = Message<GeneratedPlanReassignmentResponse>;
export type Progress = Message<GeneratedProgress>;
export type ReadOwnedRequest = Message<GeneratedReadOwnedRequest>;
export type ReadOwnedResponse = Message<GeneratedReadOwnedResponse>;
export type ReplicaUpdate = Message<GeneratedReplicaUpdate>;
export type RepairReplicaRequest = Message<GeneratedRepairReplicaRequest>;
export type RepairReplicaResponse = Message<GeneratedRepairReplicaResponse>;
export type ReplicateRequest = Message<GeneratedReplicateRequest>;
export type ReplicateResponse = Message<GeneratedReplicateResponse>;
export type ReportReplicaFaultsRequest = Message<GeneratedReportReplicaFaultsRequest>;
export type ReportReplicaFaultsResponse = Message<GeneratedReportReplicaFaultsResponse>;
export type VerifyTransactionRequest = Message<GeneratedVerifyTransactionRequest>;
export type VerifyTransactionResponse = Message<GeneratedVerifyTransactionResponse>;
export type WatchRequest = Message<GeneratedWatchRequest>;
export type WatchResponse = Message<GeneratedWatchResponse>;
