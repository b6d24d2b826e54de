import type { ClusterImage } from "@millrace/metadata";
import {
  apiDefinerFor,
  type CallAccount,
  ErrorCode,
  Operation,
  type Permission,
  ResourceType,
} from "@millrace/protocol";
import type { VerifyTransactionRequest } from "@millrace/rpc";
import type { Host, Settings } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { GroupShard } from "../groups/group-shard.ts";
import type { ShardRouter } from "../runtime/shard-router.ts";
import type { ShareOffsets } from "../share-state/share-offsets.ts";
import type { ShareStateShard } from "../share-state/share-state-shard.ts";
import type { ProducerIds } from "../transactions/producer-ids.ts";
import type { TransactionShard } from "../transactions/transaction-shard.ts";

export interface CallContext {
  readonly caller: Caller;
  readonly account: CallAccount;
  readonly host: Host;
  readonly settings: Settings;
  readonly image: ClusterImage;
  readonly groups: ShardRouter<GroupShard>;
  readonly transactions: ShardRouter<TransactionShard>;
  readonly shareStates: ShardRouter<ShareStateShard>;
  readonly producerIds: ProducerIds;
  /** Reaches share partitions at whichever coordinators own them, for this long. */
  shareOffsets(withinMs: number): ShareOffsets;
  /** Asks whichever coordinator owns the transactional id about the request's one partition. */
  verifyTransaction(request: VerifyTransactionRequest): Promise<ErrorCode>;
}

export const defineApi = apiDefinerFor<CallContext>();

const right = (operation: Operation, resource: ResourceType): Permission => ({ operation, resource });

export const READ_GROUP = right(Operation.READ, ResourceType.GROUP);
export const DESCRIBE_GROUP = right(Operation.DESCRIBE, ResourceType.GROUP);
export const DELETE_GROUP = right(Operation.DELETE, ResourceType.GROUP);
export const READ_TOPIC = right(Operation.READ, ResourceType.TOPIC);
export const WRITE_TOPIC = right(Operation.WRITE, ResourceType.TOPIC);
export const DESCRIBE_TOPIC = right(Operation.DESCRIBE, ResourceType.TOPIC);
export const WRITE_TRANSACTION = right(Operation.WRITE, ResourceType.TRANSACTIONAL_ID);
export const DESCRIBE_TRANSACTION = right(Operation.DESCRIBE, ResourceType.TRANSACTIONAL_ID);
export const DESCRIBE_CLUSTER = right(Operation.DESCRIBE, ResourceType.CLUSTER);
export const ALTER_CLUSTER = right(Operation.ALTER, ResourceType.CLUSTER);
export const ACT_FOR_CLUSTER = right(Operation.CLUSTER_ACTION, ResourceType.CLUSTER);

export function may(caller: Caller, { operation, resource }: Permission, name: string): boolean {
  return caller.may(operation, resource, name);
}

/** For filtering a listing, where a "no" is not worth an audit line. */
export function maySee(caller: Caller, { operation, resource }: Permission, name: string): boolean {
  return caller.mayWithoutAudit(operation, resource, name);
}

/** Why a call about a group that must have a name is refused, if it is. */
export function checkGroup(caller: Caller, needed: Permission, groupId: string): ErrorCode | undefined {
  if (!may(caller, needed, groupId)) return ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return groupId === "" ? ErrorCode.INVALID_GROUP_ID : undefined;
}

export function checkTransaction(
  caller: Caller,
  needed: Permission,
  transactionalId: string,
): ErrorCode | undefined {
  if (!may(caller, needed, transactionalId)) return ErrorCode.TRANSACTIONAL_ID_AUTHORIZATION_FAILED;
  return transactionalId === "" ? ErrorCode.INVALID_REQUEST : undefined;
}

/** Makes a check of one topic's partitions. The right comes first, so that it does not show what exists. */
export function partitionCheck(
  { caller, image }: CallContext,
  needed: Permission,
  topic: string,
): (partition: number) => ErrorCode {
  if (!may(caller, needed, topic)) return () => ErrorCode.TOPIC_AUTHORIZATION_FAILED;
  return (partition) =>
    image.partition(topic, partition) ? ErrorCode.NONE : ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
}

/** Clients retry it, and those that asked about several things ask again only for those that got it. */
export const NO_ROOM_FOR_REPLY = ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
/** About what one small entry of a reply takes until it is encoded. */
export const REPLY_ENTRY_BYTES = 96;

/** Clients of versions before `since` do not know PRODUCER_FENCED. */
export function fencedAs(errorCode: ErrorCode, version: number, since: number): ErrorCode {
  return errorCode === ErrorCode.PRODUCER_FENCED && version < since
    ? ErrorCode.INVALID_PRODUCER_EPOCH
    : errorCode;
}
