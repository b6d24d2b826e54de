import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { SNAPSHOT } from "../segment/names.ts";
import { isLogFile } from "./entry-kind.ts";

export interface ListedFile {
  readonly name: string;
  readonly size: number;
  readonly modifiedMs: number;
}

/** Blocks. What a move takes along besides the segments: snapshots, and all that is kept for the operator. */
export function listOtherFiles(files: FileSystem, dir: string): ListedFile[] {
  return files.list(dir).flatMap((name) => {
    const stat = name.endsWith(SNAPSHOT) || !isLogFile(name) ? files.stat(join(dir, name)) : undefined;
    return stat === undefined || stat.isFolder ? [] : { name, size: stat.size, modifiedMs: stat.modifiedMs };
  });
}
