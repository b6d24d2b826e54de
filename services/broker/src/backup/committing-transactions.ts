import { MalformedMessageError, Reader, TRANSACTION_STATES, TransactionValue } from "@millrace/protocol";
import { Batch, batchPositions, readRecords } from "@millrace/records";
import type { UploadBackupResponse } from "@millrace/rpc";

type Committing = UploadBackupResponse["committing"][number];

/** Follows one partition of __transaction_state, and knows the commits whose markers may not all be written. */
export class CommittingTransactions {
  /** The offset to read from next. */
  nextOffset = 0;
  readonly #byKey = new Map<string, Committing[]>();

  /** Throws a MalformedMessageError for a record that it cannot read. */
  apply(batches: Buffer): void {
    for (const { key, value } of readRecords(batches)) {
      const name = key?.toString("latin1") ?? "";
      const partitions = value === null ? [] : committingIn(value);
      if (partitions.length > 0) this.#byKey.set(name, partitions);
      else this.#byKey.delete(name);
    }
    for (const at of batchPositions(batches)) this.nextOffset = Batch.nextOffset(batches, at);
  }

  list(): Committing[] {
    return [...this.#byKey.values()].flat();
  }
}

function committingIn(value: Buffer): Committing[] {
  const reader = new Reader(value);
  const version = reader.int16();
  if (version > TransactionValue.versions[1])
    throw new MalformedMessageError(`A transaction's state has the unknown version ${version}.`);
  const { producerId, status, topics } = TransactionValue.read(reader, version);
  if (TRANSACTION_STATES[status] !== "PrepareCommit") return [];
  return (topics ?? []).flatMap(({ topic, indexes }) =>
    indexes.map((partition) => ({ topic, partition, producerId })),
  );
}
