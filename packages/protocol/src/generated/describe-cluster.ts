// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeClusterRequest {
  includeClusterAuthorizedOperations: boolean;
  endpointType: number;
  includeFencedBrokers: boolean;
}

export interface DescribeClusterResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  endpointType: number;
  clusterId: string;
  controllerId: number;
  brokers: DescribeClusterBroker[];
  clusterAuthorizedOperations: number;
}
export interface DescribeClusterBroker {
  brokerId: number;
  host: string;
  port: number;
  rack: string | null;
  isFenced: boolean;
}

export const DescribeCluster: Api<DescribeClusterRequest, DescribeClusterResponse> = {
  key: 60,
  name: "DescribeCluster",
  versions: [0, 2],
  request: defineStruct<DescribeClusterRequest>("DescribeClusterRequest", { versions: [0, 2], flexibleSince: 0 }, [
    ["includeClusterAuthorizedOperations", "bool"],
    ["endpointType", "int8", { since: 1, default: 1 }],
    ["includeFencedBrokers", "bool", { since: 2 }],
  ]),
  response: defineStruct<DescribeClusterResponse>("DescribeClusterResponse", { versions: [0, 2], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["endpointType", "int8", { since: 1, default: 1 }],
    ["clusterId", "string"],
    ["controllerId", "int32", { default: -1 }],
    ["brokers", [
      ["brokerId", "int32"],
      ["host", "string"],
      ["port", "int32"],
      ["rack", "string", { nullableSince: 0, default: null }],
      ["isFenced", "bool", { since: 2 }],
    ], { array: true }],
    ["clusterAuthorizedOperations", "int32", { default: -2147483648 }],
  ]),
};
