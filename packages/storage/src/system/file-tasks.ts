import { invariant } from "@millrace/runtime";
import type { FileTask } from "../disk/disk.ts";
import * as simple from "../disk/file-tasks.ts";
import { writeWhole } from "../disk/whole-files.ts";
import { listOtherFiles } from "../layout/copied-files.ts";
import { nameStateOf, writeFirstFiles } from "../layout/new-log-folder.ts";
import { dropSegment } from "../recovery/cut.ts";
import { beginSwap, finishSwap } from "../segment/swap.ts";
import { hasRoomToResume } from "../store/free-space.ts";
import { growReserve } from "../store/reserved-space.ts";

/** All that a writer thread can run. A task crosses to the thread as its index here. */
export const FILE_TASKS: readonly FileTask[] = [
  simple.appendAt,
  simple.writeAt,
  simple.createIfMissing,
  simple.createEmpty,
  simple.makeFolder,
  simple.rename,
  simple.renameIfExists,
  simple.unlink,
  simple.setModified,
  simple.sizeOf,
  simple.list,
  writeWhole,
  listOtherFiles,
  nameStateOf,
  writeFirstFiles,
  dropSegment,
  beginSwap,
  finishSwap,
  hasRoomToResume,
  growReserve,
];

export function indexOfTask(task: FileTask): number {
  const index = FILE_TASKS.indexOf(task);
  invariant(index >= 0, `FILE_TASKS lists ${task.name}`);
  return index;
}
