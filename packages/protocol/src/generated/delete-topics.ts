// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DeleteTopicsRequest {
  topics: DeleteTopicState[];
  topicNames: string[];
  timeoutMs: number;
}
export interface DeleteTopicState {
  name: string | null;
  topicId: string;
}

export interface DeleteTopicsResponse {
  throttleTimeMs: number;
  responses: DeletableTopicResult[];
}
export interface DeletableTopicResult {
  name: string | null;
  topicId: string;
  errorCode: number;
  errorMessage: string | null;
}

export const DeleteTopics: Api<DeleteTopicsRequest, DeleteTopicsResponse> = {
  key: 20,
  name: "DeleteTopics",
  versions: [0, 6],
  request: defineStruct<DeleteTopicsRequest>("DeleteTopicsRequest", { versions: [0, 6], flexibleSince: 4 }, [
    ["topics", [
      ["name", "string", { since: 6, nullableSince: 6, default: null }],
      ["topicId", "uuid", { since: 6 }],
    ], { array: true, since: 6 }],
    ["topicNames", "string", { array: true, until: 5 }],
    ["timeoutMs", "int32"],
  ]),
  response: defineStruct<DeleteTopicsResponse>("DeleteTopicsResponse", { versions: [0, 6], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["responses", [
      ["name", "string", { nullableSince: 6 }],
      ["topicId", "uuid", { since: 6 }],
      ["errorCode", "int16"],
      ["errorMessage", "string", { since: 5, nullableSince: 5, default: null }],
    ], { array: true }],
  ]),
};
