// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import { defineStruct, type Struct } from "../codec/struct.ts";

export interface ConsumerProtocolSubscription {
  topics: string[];
  userData: Buffer | null;
  ownedPartitions: ConsumerProtocolSubscriptionTopicPartition[];
  generationId: number;
  rackId: string | null;
}
export interface ConsumerProtocolSubscriptionTopicPartition {
  topic: string;
  partitions: number[];
}

export const ConsumerProtocolSubscription: Struct<ConsumerProtocolSubscription> = defineStruct<ConsumerProtocolSubscription>("ConsumerProtocolSubscription", { versions: [0, 3] }, [
  ["topics", "string", { array: true }],
  ["userData", "bytes", { nullableSince: 0, default: null }],
  ["ownedPartitions", [
    ["topic", "string", { since: 1 }],
    ["partitions", "int32", { array: true, since: 1 }],
  ], { array: true, since: 1 }],
  ["generationId", "int32", { since: 2, default: -1 }],
  ["rackId", "string", { since: 3, nullableSince: 3, default: null }],
]);
