/** Finds what a log folder keeps for the operator, and no log uses. */
import { join } from "node:path";
import type { FileSystem, Job } from "../disk/disk.ts";
import { errnoOf } from "../errors.ts";
import { entryKindOf } from "../layout/entry-kind.ts";
import { type PartitionName, parseFolderName } from "../layout/partition-folder.ts";

/**
 * - `cut`: a file of bytes that were cut from a log.
 * - `stray`: the folder of an earlier topic, whose name a newer one took, or a future folder whose log is gone.
 * - `nameless`: a folder with records and no topic id.
 * - `unassigned`: a replica that the cluster neither gives to this broker nor has ordered removed.
 */
export type SetAsideKind = "cut" | "stray" | "nameless" | "unassigned";

export interface SetAside extends PartitionName {
  readonly kind: SetAsideKind;
  readonly path: string;
  readonly sizeBytes: number;
  readonly modifiedMs: number;
}

export interface SetAsideRequest {
  readonly path: string;
  /** The names of the open logs' folders, and whether each is assigned. */
  readonly logs: ReadonlyMap<string, boolean>;
}

const CUT_FILE = /^\d{20}\.log\.[\d-]+\.cut$/;

function measure(files: FileSystem, paths: readonly string[]): Pick<SetAside, "sizeBytes" | "modifiedMs"> {
  let sizeBytes = 0;
  let modifiedMs = 0;
  for (const stat of paths.map((path) => files.stat(path))) {
    if (stat === undefined || stat.isFolder) continue;
    sizeBytes += stat.size;
    modifiedMs = Math.max(modifiedMs, stat.modifiedMs);
  }
  return { sizeBytes, modifiedMs };
}

function setAsideIn(files: FileSystem, request: SetAsideRequest, name: string): SetAside[] {
  const parsed = parseFolderName(name);
  if (parsed === undefined || parsed.tag === "delete") return [];
  const { topic, partition, tag } = parsed;
  const dir = join(request.path, name);
  const pathsOf = (names: string[]): string[] => names.map((each) => join(dir, each));
  const isAssigned = request.logs.get(name);
  if (isAssigned) {
    const cuts = pathsOf(files.list(dir).filter((each) => CUT_FILE.test(each)));
    return cuts.map((path) => ({ kind: "cut", topic, partition, path, ...measure(files, [path]) }));
  }
  const { kind: found } = entryKindOf(files, dir);
  const isOurs = tag !== undefined ? found !== "foreign" && found !== "unreadable" : found === "nameless";
  if (isAssigned === undefined && !isOurs) return [];
  const untagged = isAssigned === undefined ? "nameless" : "unassigned";
  const kind = tag === undefined ? untagged : "stray";
  return [{ kind, topic, partition, path: dir, ...measure(files, pathsOf(files.list(dir))) }];
}

export const setAsideJob: Job<SetAsideRequest, SetAside[]> = {
  name: "setAside",
  run: async ({ files }, request) =>
    files.list(request.path).flatMap((name) => {
      try {
        return setAsideIn(files, request, name);
      } catch (error) {
        // The broker goes on removing folders meanwhile.
        if (errnoOf(error) === "ENOENT") return [];
        throw error;
      }
    }),
};
