import { basename, dirname, join } from "node:path";
import { runSteps } from "../disk/steps.ts";
import type { LogDir } from "./log-dir.ts";
import type { SetAside } from "./set-aside.ts";

/** For all but an unassigned replica. What has gone or come into use since it was listed is left alone. */
export async function removeUnused(folder: LogDir, item: SetAside): Promise<void> {
  const name = basename(item.path);
  if (folder.logs.has(name) || folder.creating.has(name)) return;
  if (item.kind === "cut") folder.removeLater([item.path], 0);
  else {
    const toDelete = await runSteps(folder.rename(item, "delete", name));
    folder.strays = folder.strays.filter((stray) => stray.name !== name);
    await folder.syncNames();
    folder.removeLater([join(folder.path, toDelete)], 0);
  }
  await folder.removeDue();
}

export function logDirOf({ kind, path }: SetAside): string {
  return kind === "cut" ? dirname(dirname(path)) : dirname(path);
}
