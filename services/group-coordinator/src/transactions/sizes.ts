/** Estimates of the memory that transactions take. The fixed parts were measured in V8's heap, and rounded up. */
import { textBytes } from "@millrace/protocol";
import type { Transaction } from "./transaction.ts";

const TRANSACTIONAL_ID_BYTES = 256;
/** With its timer. */
const OPEN_BYTES = 1024;
const TOPIC_BYTES = 256;
/** With the marker that will be sent for it. */
const PARTITION_BYTES = 96;

export function transactionalIdBytes(transactionalId: string): number {
  return TRANSACTIONAL_ID_BYTES + textBytes(transactionalId);
}

export function openTransactionBytes(transaction: Transaction | null | undefined): number {
  if (!transaction?.partitions.size) return 0;
  let bytes = OPEN_BYTES;
  for (const [topic, indexes] of transaction.partitions) {
    bytes += TOPIC_BYTES + topic.length + PARTITION_BYTES * indexes.size;
  }
  return bytes;
}
