// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import { defineStruct, type Struct } from "../codec/struct.ts";

export interface ConsumerProtocolAssignment {
  assignedPartitions: ConsumerProtocolAssignmentTopicPartition[];
  userData: Buffer | null;
}
export interface ConsumerProtocolAssignmentTopicPartition {
  topic: string;
  partitions: number[];
}

export const ConsumerProtocolAssignment: Struct<ConsumerProtocolAssignment> = defineStruct<ConsumerProtocolAssignment>("ConsumerProtocolAssignment", { versions: [0, 3] }, [
  ["assignedPartitions", [
    ["topic", "string"],
    ["partitions", "int32", { array: true }],
  ], { array: true }],
  ["userData", "bytes", { nullableSince: 0, default: null }],
]);
