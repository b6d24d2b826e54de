import type { Admin, Api } from "@millrace/client";
import { Batch } from "@millrace/records";
import {
  type ObjectStore,
  type PartitionPlan,
  paddingUpTo,
  RestoredBatches,
  readPartition,
} from "@millrace/remote";
import { CommandError } from "../admin/input/usage.ts";

/** A gateway takes 16 MiB by default. A larger batch goes alone. */
const REQUEST_BYTES = 4 * 1024 * 1024;

export interface RestoreTarget {
  readonly admin: Pick<Admin, "restoreRecords">;
  readonly source: string;
  readonly topic: string;
}

function* inRequests(batches: readonly Buffer[]): Generator<Buffer[]> {
  let [group, sizeBytes]: [Buffer[], number] = [[], 0];
  for (const batch of batches) {
    if (sizeBytes + batch.length > REQUEST_BYTES && group.length > 0) {
      yield group;
      [group, sizeBytes] = [[], 0];
    }
    group.push(batch);
    sizeBytes += batch.length;
  }
  if (group.length > 0) yield group;
}

/** Downloads the next item while the caller deals with this one. */
async function* readingAhead<Item>(items: AsyncGenerator<Item>): AsyncGenerator<Item> {
  let next = items.next();
  try {
    for (let step = await next; !step.done; step = await next) {
      next = items.next();
      // Its failure is thrown when its turn comes.
      void Promise.allSettled([next]);
      yield step.value;
    }
  } finally {
    await Promise.allSettled([next, items.return(undefined)]);
  }
}

/** Copies one partition, and ends its open transactions. It goes on from wherever the log ends. */
export async function restorePartition(
  store: ObjectStore,
  { source: stored, rules }: PartitionPlan,
  { admin, source, topic }: RestoreTarget,
  onCopied: (sizeBytes: number) => void,
): Promise<void> {
  const { partition, startOffset } = stored;
  const at = { source, topic, partition };
  let log: Api.RestoreRecordsResponse = await admin.restoreRecords(at);
  const append = async (batches: readonly Buffer[]): Promise<void> => {
    for (const group of inRequests(batches)) {
      const wanted = group.filter((batch) => Batch.nextOffset(batch, 0) > log.endOffset);
      const last = wanted.at(-1);
      if (last === undefined) continue;
      const bytes = Buffer.concat(wanted);
      log = await admin.restoreRecords({ ...at, expectedOffset: log.endOffset, batches: bytes });
      if (log.endOffset !== Batch.nextOffset(last, 0))
        throw new CommandError(
          `${topic}-${partition} changed during the restore. Stop any other restore, and run it again.`,
        );
      onCopied(bytes.length);
    }
  };

  const restored = new RestoredBatches(rules);
  for await (const batches of readingAhead(
    readPartition(store, stored, Math.min(log.endOffset, rules.cutOffset)),
  )) {
    await append(restored.convert(batches));
    if (restored.isPastTime) break;
  }
  const endOffset = restored.isPastTime ? Math.max(rules.cutOffset, startOffset) : stored.endOffset;
  if (endOffset > log.endOffset) await append([paddingUpTo(endOffset)]);
  await append(restored.markersFor(log.openTransactions, log.endOffset, Date.now()));
  if (startOffset > 0) await admin.restoreRecords({ ...at, startOffset });
}
