import { OFFSETS_TOPIC } from "@millrace/metadata";
import { AddOffsetsToTxn, ErrorCode } from "@millrace/protocol";
import { afterMarkers } from "../transactions/after-markers.ts";
import { checkTransaction, defineApi, fencedAs, may, READ_GROUP, WRITE_TRANSACTION } from "./context.ts";

export const addOffsetsToTxn = defineApi(
  AddOffsetsToTxn,
  { versions: [0, 4], access: [WRITE_TRANSACTION, READ_GROUP] },
  async (request, context, version) => {
    const { transactionalId, groupId } = request;
    const refusal = checkTransaction(context.caller, WRITE_TRANSACTION, transactionalId);
    if (refusal !== undefined) return { errorCode: refusal };
    if (!may(context.caller, READ_GROUP, groupId)) return { errorCode: ErrorCode.GROUP_AUTHORIZATION_FAILED };

    const partition = context.groups.indexFor(groupId);
    if (partition === -1) return { errorCode: ErrorCode.COORDINATOR_LOAD_IN_PROGRESS };
    const errorCode = await afterMarkers<ErrorCode>(context.transactions, transactionalId, (shard) =>
      shard.addPartitions(transactionalId, request, [{ topic: OFFSETS_TOPIC, partition }]),
    );
    return { errorCode: fencedAs(errorCode, version, 2) };
  },
);
