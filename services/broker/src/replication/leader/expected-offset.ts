import { ErrorCode } from "@millrace/protocol";
import type { AppendCheck, PartitionLeader } from "./partition-leader.ts";

/** For an append's check, which runs after all earlier appends: refuses it unless the log ends at this offset. */
export function checkEndOffset({ log }: PartitionLeader, expectedOffset: number): ReturnType<AppendCheck> {
  if (log.endOffset === expectedOffset) return undefined;
  return { errorCode: ErrorCode.OFFSET_OUT_OF_RANGE, errorMessage: null };
}
