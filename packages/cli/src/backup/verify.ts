import { isStoreError, planAtPoint, planTopic, readPartition } from "@millrace/remote";
import type { Session } from "../admin/connect/session.ts";
import { CommandError } from "../admin/input/usage.ts";
import { bytesText, pluralize, timeText } from "../admin/output/format.ts";
import { Progress } from "../admin/output/progress.ts";
import { reportFailure } from "../admin/output/reporting.ts";
import { printNote } from "../admin/output/terminal.ts";
import { forEachPartition, metadataAt, newestPoint, type StoreFlags, withBackup } from "./open-backup.ts";

interface Flags extends StoreFlags {
  readonly from?: string;
  readonly topic?: string;
}

async function storeUrlOf(session: Session): Promise<string> {
  const { url } = await (await session.admin()).describeBackup();
  if (url !== "") return url;
  throw new CommandError("The cluster has no remote.storage.url. Name a store with --from.");
}

/** Reads what a restore would read, and reports every partition that it could not restore. */
export async function verify(session: Session, flags: Flags): Promise<void> {
  await withBackup(flags.from ?? (await storeUrlOf(session)), flags, async (backup) => {
    const { store } = backup;
    const newest = await newestPoint(backup);
    const plans =
      flags.topic === undefined
        ? newest.topics.map((topic) => planAtPoint(newest, topic))
        : [await planTopic(store, newest, flags.topic)];
    const point = plans[0]?.point ?? newest;
    await metadataAt(backup, point);
    const sources = plans.flatMap(({ partitions }) => partitions.map(({ source }) => source));
    const progress = new Progress();
    const problems: { partition: string; message: string }[] = [];
    let [sizeBytes, doneCount] = [0, 0];
    await forEachPartition(sources, async (source) => {
      try {
        for await (const batches of readPartition(store, source)) {
          sizeBytes += batches.length;
          progress.show(doneCount / sources.length, bytesText(sizeBytes));
        }
      } catch (error) {
        if (!isStoreError(error, "missing", "damaged")) throw error;
        problems.push({ partition: source.name, message: error.message });
        reportFailure(`${source.name}: ${error.message}`);
      }
      if (source.isStale)
        printNote(`${source.name} could not be backed up then, and is as an earlier backup had it.`);
      doneCount++;
    }).finally(() => progress.clear());
    const subject = `The backup of ${timeText(point.takenMs)}`;
    const partitions = pluralize(sources.length, "partition");
    await session.show({ takenMs: point.takenMs, partitionCount: sources.length, sizeBytes, problems }, [
      problems.length === 0
        ? `${subject} is whole: ${bytesText(sizeBytes)} in ${partitions}.`
        : `${subject} cannot restore ${problems.length} of its ${partitions}.`,
    ]);
  });
}
