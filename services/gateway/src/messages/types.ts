import type { MethodDefinition } from "@grpc/proto-loader";
import type { AdminServiceDefinition } from "../generated/millrace/v1/AdminService.ts";
import type { Finding } from "../generated/millrace/v1/Finding.ts";
import type { Group as GeneratedGroup } from "../generated/millrace/v1/Group.ts";
import type { GroupPartition as GeneratedGroupPartition } from "../generated/millrace/v1/GroupPartition.ts";
import type { PartitionOffset as GeneratedPartitionOffset } from "../generated/millrace/v1/PartitionOffset.ts";
import type { Position as GeneratedPosition } from "../generated/millrace/v1/Position.ts";
import type { ProduceRecord as GeneratedProduceRecord } from "../generated/millrace/v1/ProduceRecord.ts";
import type { ProduceResult as GeneratedProduceResult } from "../generated/millrace/v1/ProduceResult.ts";
import type { QueueServiceDefinition } from "../generated/millrace/v1/QueueService.ts";
import type { Record as GeneratedRecord } from "../generated/millrace/v1/Record.ts";
import type { RecordServiceDefinition } from "../generated/millrace/v1/RecordService.ts";

/** The modules take and return the public API's messages, so gRPC and JSON need no translation. */
type Definitions = AdminServiceDefinition & QueueServiceDefinition & RecordServiceDefinition;
export type MethodName = keyof { [Name in keyof Definitions as string extends Name ? never : Name]: true };

/** The generated types, with room for every digit in the fields of `EXACT_FIELDS`. */
type Exact<T> = T extends Buffer
  ? T
  : T extends object
    ? { [Field in keyof T]: Field extends ExactField<T> ? T[Field] | bigint : Exact<T[Field]> }
    : T;
type ExactField<T> =
  "timestampMs" | "committedOffset" | "oldOffset" | (T extends { metadata: string } ? "offset" : never);

type Messages<Name extends MethodName> =
  Definitions[Name] extends MethodDefinition<infer _In, infer _Out, infer Request, infer Response>
    ? { request: Exact<Request>; response: Exact<Response> }
    : never;
export type RequestOf<Name extends MethodName> = Messages<Name>["request"];
export type ResponseOf<Name extends MethodName> = Messages<Name>["response"];
export type ReadRecord = Exact<GeneratedRecord>;
export type ProduceResult = Exact<GeneratedProduceResult>;
export type ProduceRecord = Exact<GeneratedProduceRecord>;
export type Position = Exact<GeneratedPosition>;
export type PartitionOffset = Exact<GeneratedPartitionOffset>;
export type Group = Exact<GeneratedGroup>;
export type GroupPartition = Exact<GeneratedGroupPartition>;
export type Job = ResponseOf<"Receive">["jobs"][number];
/** What a check of doctor reports. */
export type Problem = Omit<Finding, "check">;

export type { Acl } from "../generated/millrace/v1/Acl.ts";
export type { BrokerLogDirs } from "../generated/millrace/v1/BrokerLogDirs.ts";
export type { ClusterMember } from "../generated/millrace/v1/ClusterMember.ts";
export type { Config } from "../generated/millrace/v1/Config.ts";
export type { ConfigResource } from "../generated/millrace/v1/ConfigResource.ts";
export type { Decoded } from "../generated/millrace/v1/Decoded.ts";
export type { Failure } from "../generated/millrace/v1/Failure.ts";
export type { Finding } from "../generated/millrace/v1/Finding.ts";
export type { GroupMember } from "../generated/millrace/v1/GroupMember.ts";
export type { JobCounts } from "../generated/millrace/v1/JobCounts.ts";
export type { Lag } from "../generated/millrace/v1/Lag.ts";
export type { Match } from "../generated/millrace/v1/Match.ts";
export type { Partition } from "../generated/millrace/v1/Partition.ts";
export type { PartitionCounts } from "../generated/millrace/v1/PartitionCounts.ts";
export type { PartitionOutcome } from "../generated/millrace/v1/PartitionOutcome.ts";
export type { PartitionProgress } from "../generated/millrace/v1/PartitionProgress.ts";
export type { ProduceOptions } from "../generated/millrace/v1/ProduceOptions.ts";
export type { Queue } from "../generated/millrace/v1/Queue.ts";
export type { QueuePartition } from "../generated/millrace/v1/QueuePartition.ts";
export type { QuotaEntity } from "../generated/millrace/v1/QuotaEntity.ts";
export type { Rebalance } from "../generated/millrace/v1/Rebalance.ts";
export type { RecordFilter } from "../generated/millrace/v1/RecordFilter.ts";
export type { SchemaConfig } from "../generated/millrace/v1/SchemaConfig.ts";
export type { Topic } from "../generated/millrace/v1/Topic.ts";
export type { TopicPartition } from "../generated/millrace/v1/TopicPartition.ts";
