import { createAcls, deleteAcls, listAcls } from "../admin/acls.ts";
import { deleteGroup, deleteOffsets, resetOffsets } from "../admin/alter-groups.ts";
import { createPartitions, createTopic, deleteRecords, deleteTopic } from "../admin/alter-topics.ts";
import { describeBackup } from "../admin/backup.ts";
import { describeCluster } from "../admin/cluster.ts";
import { alterConfigs, describeConfigs, listConfigResources } from "../admin/configs.ts";
import { describeGroup, listGroups } from "../admin/describe-groups.ts";
import { describeTopic, listOffsets, listTopics } from "../admin/describe-topics.ts";
import { diagnose } from "../admin/doctor/diagnose.ts";
import type { GatewayInfo } from "../admin/handler.ts";
import { describeLogDirs } from "../admin/log-dirs.ts";
import { moveReplica } from "../admin/move-replica.ts";
import { describeCaller } from "../admin/permissions.ts";
import { describeQueue, listQueues } from "../admin/queues/describe-queues.ts";
import { resendDeadLetters } from "../admin/queues/resend-dead-letters.ts";
import { resetQueue } from "../admin/queues/reset-queue.ts";
import { alterQuota, listQuotas } from "../admin/quotas.ts";
import {
  cancelReassignment,
  electLeaders,
  listReassignments,
  planReassignment,
  startReassignment,
  throttleReassignment,
} from "../admin/reassignment.ts";
import { restoreMetadata, restoreRecords } from "../admin/restore/restore.ts";
import { restoreOffsets } from "../admin/restore/restore-offsets.ts";
import {
  alterSchemaConfig,
  deleteSubject,
  describeSchemaConfig,
  describeSubject,
  listSubjects,
} from "../admin/schemas/subjects.ts";
import {
  checkSchema,
  compareSchemas,
  describeSchema,
  encodeJson,
  registerSchema,
} from "../admin/schemas/versions.ts";
import { deleteSetAside, describeStorage, repairPartition } from "../admin/storage.ts";
import { createToken, expireToken, listTokens, renewToken } from "../admin/tokens.ts";
import { abortTransaction, listTransactions } from "../admin/transactions.ts";
import { deleteUser, listUsers, setUser } from "../admin/users.ts";
import type { Call } from "../calls/call.ts";
import type { Consumers } from "../consume/consumers.ts";
import type { MethodName, RequestOf, ResponseOf } from "../messages/types.ts";
import type { Producers } from "../produce/producers.ts";
import { acknowledge, extend } from "../queue/acknowledge.ts";
import type { Receivers } from "../queue/receivers.ts";
import type { Readers } from "../read/readers.ts";
import type { Schemas } from "../schemas/schemas.ts";

/**
 * - open: needs no credentials, and tells nothing of the cluster's contents
 * - filtered: needs credentials, and shows only what the caller may see
 * - checked: needs credentials, and is refused to a caller without the right
 * - own: needs credentials, and reaches only what the same caller created
 */
export type Access = "open" | "filtered" | "checked" | "own";

/** What serves the public API. Admin handlers keep no state, and need only `gatewayInfo`. */
export interface Modules {
  readonly producers: Producers;
  readonly readers: Readers;
  readonly consumers: Consumers;
  readonly receivers: Receivers;
  readonly schemas: Schemas;
  readonly gatewayInfo: GatewayInfo;
}

interface MethodOfKind<Kind, Input, Output> {
  readonly kind: Kind;
  readonly access: Access;
  run(call: Call, input: Input, modules: Modules): Output;
}

export type Method<Request = object, Response = object> =
  | MethodOfKind<"query" | "change", Request, Promise<Response>>
  | MethodOfKind<"serverStream", Request, AsyncIterable<Response>>
  | MethodOfKind<"bidi", AsyncIterable<Request>, AsyncIterable<Response>>;

/** Every method of the public API. gRPC and the JSON routes under /v1 are both made from this. */
const TABLE: { readonly [Name in MethodName]: Method<RequestOf<Name>, ResponseOf<Name>> } = {
  Produce: {
    kind: "change",
    access: "checked",
    run: (call, request, { producers }) => producers.produce(call, request),
  },
  ProduceStream: {
    kind: "bidi",
    access: "checked",
    run: (call, requests, { producers }) => producers.produceStream(call, requests),
  },
  ProduceAtOffset: {
    kind: "change",
    access: "checked",
    run: (call, request, { producers }) => producers.produceAtOffset(call, request),
  },
  Read: {
    kind: "serverStream",
    access: "checked",
    run: (call, request, { readers }) => readers.read(call, request),
  },
  Subscribe: {
    kind: "bidi",
    access: "checked",
    run: (call, requests, { consumers }) => consumers.subscribe(call, requests),
  },
  Receive: {
    kind: "change",
    access: "checked",
    run: (call, request, { receivers }) => receivers.receive(call, request),
  },
  Acknowledge: { kind: "change", access: "checked", run: acknowledge },
  Extend: { kind: "change", access: "checked", run: extend },
  DescribeCaller: {
    kind: "query",
    access: "filtered",
    run: describeCaller,
  },
  DescribeCluster: {
    kind: "query",
    access: "filtered",
    run: describeCluster,
  },
  Diagnose: {
    kind: "query",
    access: "checked",
    run: diagnose,
  },
  DescribeLogDirs: { kind: "query", access: "checked", run: describeLogDirs },
  DescribeStorage: { kind: "query", access: "checked", run: describeStorage },
  DeleteSetAside: { kind: "change", access: "checked", run: deleteSetAside },
  RepairPartition: { kind: "change", access: "checked", run: repairPartition },
  MoveReplica: { kind: "change", access: "checked", run: moveReplica },
  DescribeBackup: { kind: "query", access: "checked", run: describeBackup },
  RestoreMetadata: { kind: "change", access: "checked", run: restoreMetadata },
  RestoreRecords: { kind: "change", access: "checked", run: restoreRecords },
  RestoreOffsets: { kind: "change", access: "checked", run: restoreOffsets },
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
  ListConfigResources: { kind: "query", access: "checked", run: listConfigResources },
  ListGroups: { kind: "query", access: "filtered", run: listGroups },
  DescribeGroup: { kind: "query", access: "checked", run: describeGroup },
  DeleteGroup: { kind: "change", access: "checked", run: deleteGroup },
  ResetOffsets: { kind: "change", access: "checked", run: resetOffsets },
  DeleteOffsets: { kind: "change", access: "checked", run: deleteOffsets },
  ListQueues: { kind: "query", access: "filtered", run: listQueues },
  DescribeQueue: { kind: "query", access: "checked", run: describeQueue },
  ResetQueue: { kind: "change", access: "checked", run: resetQueue },
  ResendDeadLetters: { kind: "change", access: "checked", run: resendDeadLetters },
  ListSubjects: { kind: "query", access: "filtered", run: listSubjects },
  DescribeSubject: { kind: "query", access: "checked", run: describeSubject },
  DescribeSchema: { kind: "query", access: "checked", run: describeSchema },
  RegisterSchema: { kind: "change", access: "checked", run: registerSchema },
  CheckSchema: { kind: "query", access: "checked", run: checkSchema },
  CompareSchemas: { kind: "query", access: "checked", run: compareSchemas },
  DeleteSubject: { kind: "change", access: "checked", run: deleteSubject },
  DescribeSchemaConfig: { kind: "query", access: "checked", run: describeSchemaConfig },
  AlterSchemaConfig: { kind: "change", access: "checked", run: alterSchemaConfig },
  EncodeJson: { kind: "query", access: "checked", run: encodeJson },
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
  ListTokens: { kind: "query", access: "filtered", run: listTokens },
  CreateToken: { kind: "change", access: "checked", run: createToken },
  RenewToken: { kind: "change", access: "own", run: renewToken },
  ExpireToken: { kind: "change", access: "own", run: expireToken },
};

export const METHODS: ReadonlyMap<string, Method> = new Map(Object.entries(TABLE));
