// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DeleteShareGroupOffsetsRequest {
  groupId: string;
  topics: DeleteShareGroupOffsetsRequestTopic[];
}
export interface DeleteShareGroupOffsetsRequestTopic {
  topicName: string;
}

export interface DeleteShareGroupOffsetsResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  responses: DeleteShareGroupOffsetsResponseTopic[];
}
export interface DeleteShareGroupOffsetsResponseTopic {
  topicName: string;
  topicId: string;
  errorCode: number;
  errorMessage: string | null;
}

export const DeleteShareGroupOffsets: Api<DeleteShareGroupOffsetsRequest, DeleteShareGroupOffsetsResponse> = {
  key: 92,
  name: "DeleteShareGroupOffsets",
  versions: [0, 0],
  request: defineStruct<DeleteShareGroupOffsetsRequest>("DeleteShareGroupOffsetsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["groupId", "string"],
    ["topics", [
      ["topicName", "string"],
    ], { array: true }],
  ]),
  response: defineStruct<DeleteShareGroupOffsetsResponse>("DeleteShareGroupOffsetsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["responses", [
      ["topicName", "string"],
      ["topicId", "uuid"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0, default: null }],
    ], { array: true }],
  ]),
};
