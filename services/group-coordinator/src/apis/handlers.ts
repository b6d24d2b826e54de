import { ErrorCode, HandlerTable, withMemoryLimit } from "@millrace/protocol";
import { addOffsetsToTxn } from "./add-offsets-to-txn.ts";
import { addPartitionsToTxn } from "./add-partitions-to-txn.ts";
import { alterShareGroupOffsets } from "./alter-share-group-offsets.ts";
import { consumerGroupDescribe } from "./consumer-group-describe.ts";
import { consumerGroupHeartbeat } from "./consumer-group-heartbeat.ts";
import type { CallContext } from "./context.ts";
import { deleteGroups } from "./delete-groups.ts";
import { deleteShareGroupOffsets } from "./delete-share-group-offsets.ts";
import { describeGroups } from "./describe-groups.ts";
import { describeShareGroupOffsets } from "./describe-share-group-offsets.ts";
import { describeTransactions } from "./describe-transactions.ts";
import { endTxn } from "./end-txn.ts";
import { heartbeat } from "./heartbeat.ts";
import { initProducerId } from "./init-producer-id.ts";
import { joinGroup } from "./join-group.ts";
import { leaveGroup } from "./leave-group.ts";
import { listGroups } from "./list-groups.ts";
import { listTransactions } from "./list-transactions.ts";
import { offsetCommit } from "./offset-commit.ts";
import { offsetDelete } from "./offset-delete.ts";
import { offsetFetch } from "./offset-fetch.ts";
import { shareGroupDescribe } from "./share-group-describe.ts";
import { shareGroupHeartbeat } from "./share-group-heartbeat.ts";
import { syncGroup } from "./sync-group.ts";
import { txnOffsetCommit } from "./txn-offset-commit.ts";
import { writeTxnMarkers } from "./write-txn-markers.ts";

export const COORDINATOR_HANDLERS = new HandlerTable<CallContext>(
  [
    addOffsetsToTxn,
    addPartitionsToTxn,
    alterShareGroupOffsets,
    consumerGroupDescribe,
    consumerGroupHeartbeat,
    deleteGroups,
    deleteShareGroupOffsets,
    describeGroups,
    describeShareGroupOffsets,
    describeTransactions,
    endTxn,
    heartbeat,
    initProducerId,
    joinGroup,
    leaveGroup,
    listGroups,
    listTransactions,
    offsetCommit,
    offsetDelete,
    offsetFetch,
    shareGroupDescribe,
    shareGroupHeartbeat,
    syncGroup,
    txnOffsetCommit,
    writeTxnMarkers,
  ].map((handler) => withMemoryLimit(handler, ErrorCode.COORDINATOR_NOT_AVAILABLE)),
);
