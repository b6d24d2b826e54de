import { createAcls, deleteAcls, listAcls } from "../core/admin/acls.ts";
import { describeCluster } from "../core/admin/cluster.ts";
import { alterConfigs, describeConfigs } from "../core/admin/configs.ts";
import { diagnose } from "../core/admin/doctor.ts";
import { deleteGroup, deleteOffsets, resetOffsets } from "../core/admin/group-changes.ts";
import { describeGroup, listGroups } from "../core/admin/group-views.ts";
import { describeLogDirs } from "../core/admin/log-dirs.ts";
import { alterQuota, listQuotas } from "../core/admin/quotas.ts";
import {
  cancelReassignment,
  electLeaders,
  listReassignments,
  planReassignment,
  startReassignment,
  throttleReassignment,
} from "../core/admin/reassignment.ts";
import { describeCaller } from "../core/admin/rights.ts";
import { deleteSetAside, describeStorage, repairPartition } from "../core/admin/storage.ts";
import { createPartitions, createTopic, deleteRecords, deleteTopic } from "../core/admin/topic-changes.ts";
import { describeTopic, listOffsets, listTopics } from "../core/admin/topic-views.ts";
import { abortTransaction, listTransactions } from "../core/admin/transactions.ts";
import { deleteUser, listUsers, setUser } from "../core/admin/users.ts";
import { subscribe } from "../core/consume/subscribe.ts";
import type { Call } from "../core/core.ts";
import type { Answer, Asked, MethodName } from "../core/messages.ts";
import { produce, produceStream } from "../core/produce/produce.ts";
import { read } from "../core/read/read.ts";

/**
 * - open: needs no credentials, and tells nothing of the cluster's contents
 * - filtered: needs credentials, and shows only what the caller may see
 * - checked: needs credentials, and is refused to a caller without the right
 * - own: needs credentials, and reaches only what the same caller created
 */
export type Access = "open" | "filtered" | "checked" | "own";

export type Method<Request = object, Response = object> = { readonly access: Access } & (
  | { readonly kind: "query" | "change"; run(call: Call, request: Request): Promise<Response> }
  | { readonly kind: "serverStream"; run(call: Call, request: Request): AsyncIterable<Response> }
  | { readonly kind: "bidi"; run(call: Call, requests: AsyncIterable<Request>): AsyncIterable<Response> }
);

/** Every method of the public API. gRPC and the JSON routes under /v1 are both made from this. */
const TABLE: { readonly [Name in MethodName]: Method<Asked<Name>, Answer<Name>> } = {
  Produce: { kind: "change", access: "checked", run: produce },
  ProduceStream: { kind: "bidi", access: "checked", run: produceStream },
  Read: { kind: "serverStream", access: "checked", run: read },
  Subscribe: { kind: "bidi", access: "checked", run: subscribe },
  DescribeCaller: { kind: "query", access: "filtered", run: describeCaller },
  DescribeCluster: { kind: "query", access: "filtered", run: describeCluster },
  Diagnose: { kind: "query", access: "checked", run: diagnose },
  DescribeLogDirs: { kind: "query", access: "checked", run: describeLogDirs },
  DescribeStorage: { kind: "query", access: "checked", run: describeStorage },
  DeleteSetAside: { kind: "change", access: "checked", run: deleteSetAside },
  RepairPartition: { kind: "change", access: "checked", run: repairPartition },
  ListTransactions: { kind: "query", access: "filtered", run: listTransactions },
  AbortTransaction: { kind: "change", access: "checked", run: abortTransaction },
  ListTopics: { kind: "query", access: "filtered", run: listTopics },
  DescribeTopic: { kind: "query", access: "checked", run: describeTopic },
  ListOffsets: { kind: "query", access: "checked", run: listOffsets },
  CreateTopic: { kind: "change", access: "checked", run: createTopic },
  DeleteTopic: { kind: "change", access: "checked", run: deleteTopic },
  CreatePartitions: { kind: "change", access: "checked", run: createPartitions },
  DeleteRecords: { kind: "change", access: "checked", run: deleteRecords },
  DescribeConfigs: { kind: "query", access: "checked", run: describeConfigs },
  AlterConfigs: { kind: "change", access: "checked", run: alterConfigs },
  ListGroups: { kind: "query", access: "filtered", run: listGroups },
  DescribeGroup: { kind: "query", access: "checked", run: describeGroup },
  DeleteGroup: { kind: "change", access: "checked", run: deleteGroup },
  ResetOffsets: { kind: "change", access: "checked", run: resetOffsets },
  DeleteOffsets: { kind: "change", access: "checked", run: deleteOffsets },
  ElectLeaders: { kind: "change", access: "checked", run: electLeaders },
  PlanReassignment: { kind: "query", access: "checked", run: planReassignment },
  StartReassignment: { kind: "change", access: "checked", run: startReassignment },
  ListReassignments: { kind: "query", access: "checked", run: listReassignments },
  CancelReassignment: { kind: "change", access: "checked", run: cancelReassignment },
  ThrottleReassignment: { kind: "change", access: "checked", run: throttleReassignment },
  ListAcls: { kind: "query", access: "checked", run: listAcls },
  CreateAcls: { kind: "change", access: "checked", run: createAcls },
  DeleteAcls: { kind: "change", access: "checked", run: deleteAcls },
  ListUsers: { kind: "query", access: "checked", run: listUsers },
  SetUser: { kind: "change", access: "checked", run: setUser },
  DeleteUser: { kind: "change", access: "checked", run: deleteUser },
  ListQuotas: { kind: "query", access: "checked", run: listQuotas },
  AlterQuota: { kind: "change", access: "checked", run: alterQuota },
};

export const METHODS: ReadonlyMap<string, Method> = new Map(Object.entries(TABLE));
