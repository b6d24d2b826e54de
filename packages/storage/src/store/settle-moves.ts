import { join } from "node:path";
import { unlink } from "../disk/file-tasks.ts";
import { runSteps } from "../disk/steps.ts";
import { folderName, MOVED_MARKER } from "../layout/partition-folder.ts";
import type { PartitionLog } from "../log/partition-log.ts";
import type { LogDir } from "./log-dir.ts";

/** At a start, ends the commits of moves (see move-commit.ts) that a crash or a failed disk cut short. */
export async function settleMoves(folders: readonly LogDir[]): Promise<void> {
  const marked = folders.flatMap((folder) => folder.movedOut.splice(0).map((log) => ({ folder, log })));
  if (marked.length === 0) return;
  // A killed process may have left its rename of the future folder in the page cache alone.
  for (const folder of folders) if (folder.isOnline) await folder.inBackground(() => folder.syncNames());
  const hasArrived = (log: PartitionLog): boolean =>
    folders.some(({ isOnline, logs }) => {
      const other = isOnline ? logs.get(folderName(log)) : undefined;
      return other?.topicId === log.topicId && !marked.some((each) => each.log === other);
    });
  for (const { folder, log } of marked) {
    if (!folder.isOnline) continue;
    if (hasArrived(log)) await folder.inBackground(() => removeOld(folder, log));
    else if (folders.every(({ isOnline }) => isOnline)) await folder.inBackground(() => takeBack(log));
    else {
      folder.park(log);
      folder.host.logger.error(
        `${log.state.dir} was being moved, and its newer copy may lie in the log folder that has failed. ` +
          "It stays offline until the broker starts with that folder repaired, or removed from log.dirs.",
      );
    }
  }
}

async function removeOld(folder: LogDir, log: PartitionLog): Promise<void> {
  const name = await runSteps(folder.evict(log, "delete"));
  await folder.syncNames();
  folder.removeLater([join(folder.path, name)], 0);
}

async function takeBack({ state }: PartitionLog): Promise<void> {
  await state.run(unlink, [join(state.dir, MOVED_MARKER)]);
  await state.files.syncFolder(state.dir);
}
