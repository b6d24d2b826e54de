/** Reads what `millrace recover` is given: log folders, or copies of the metadata that were taken from them. */
import { join, resolve } from "node:path";
import { type BrokerId, INITIAL_POSITION } from "@millrace/metadata";
import { errorMessage, groupBy, OperatingFault } from "@millrace/runtime";
import { errnoOf, type FileSystem, inspectLogDir } from "@millrace/storage";
import { type HeldLog, newerOf, type RecoverySource, type SeenPosition } from "@millrace/zookeeper";
import { newerCopy, readCopy, readStoredMetadata, type StoredMetadata } from "./files.ts";

interface RecoveryInput extends StoredMetadata {
  readonly path: string;
  readonly brokerId: BrokerId;
  readonly clusterId: string | undefined;
  /** Undefined unless it is a whole log folder. */
  readonly directoryId: string | undefined;
  readonly logs: readonly HeldLog[];
  readonly listsAllLogs: boolean;
}

type Warn = (message: string) => void;

function notALogDir(files: FileSystem, path: string): OperatingFault {
  const inner = files
    .list(path)
    .map((name) => join(path, name))
    .filter((each) => files.stat(each)?.isFolder && files.stat(join(each, "meta.properties")) !== undefined);
  const advice =
    inner.length > 0 ? `Did you mean ${inner.sort().join(" ")}?` : "Give a folder from a broker's log.dirs.";
  return new OperatingFault(
    `${path} is not a log folder: it has no meta.properties and no metadata-copy. ${advice}`,
  );
}

function readInput(files: FileSystem, path: string, warn: Warn): RecoveryInput {
  if (files.stat(path)?.isFolder !== true) {
    const copy = readCopy(files, path);
    if (copy === undefined) throw new OperatingFault(`There is no folder or file ${path}.`);
    const { brokerId, clusterId } = copy;
    return {
      path,
      brokerId,
      clusterId,
      copy,
      seen: copy,
      directoryId: undefined,
      logs: [],
      listsAllLogs: true,
    };
  }
  const { identity, logs, listsAllLogs } = inspectLogDir(files, path);
  const stored = readStoredMetadata(files, [path], identity?.clusterId, warn);
  const brokerId = identity?.brokerId ?? stored.copy?.brokerId;
  if (brokerId === undefined) throw notALogDir(files, path);
  const clusterId = identity?.clusterId ?? stored.seen?.clusterId;
  return { ...stored, path, brokerId, clusterId, directoryId: identity?.directoryId, logs, listsAllLogs };
}

function sourceOf(brokerId: BrokerId, inputs: readonly RecoveryInput[]): RecoverySource {
  const copy = inputs.map((input) => input.copy).reduce(newerCopy);
  const seen = inputs.map((input): SeenPosition | undefined => input.seen).reduce(newerOf);
  const hasAllFolders =
    copy?.directoryIds.every((id) => inputs.some(({ directoryId }) => directoryId === id)) ?? false;
  const logs = inputs.flatMap((input) => input.logs);
  // A folder with no log may be only the small files, fetched from another machine.
  const isFinal = hasAllFolders && logs.length > 0;
  return {
    brokerId,
    copy,
    position: seen?.position ?? INITIAL_POSITION,
    logs,
    listsAllLogs: isFinal && inputs.every((input) => input.listsAllLogs),
    isFinal,
  };
}

/** One source for each broker. It changes nothing, and is safe beside a running broker. */
export function readSources(
  files: FileSystem,
  paths: readonly string[],
  warn: Warn,
): { clusterId: string; sources: RecoverySource[] } {
  const inputs = [...new Set(paths.map((path) => resolve(path)))].map((path) => {
    try {
      return readInput(files, path, warn);
    } catch (cause) {
      if (errnoOf(cause) === undefined) throw cause;
      throw new OperatingFault(`Cannot read ${path}: ${errorMessage(cause)}`, { cause });
    }
  });
  const first = inputs.find(({ clusterId }) => clusterId !== undefined);
  if (first?.clusterId === undefined)
    throw new OperatingFault("None of the folders has been part of a cluster. Give another broker's.");
  const other = inputs.find(({ clusterId = first.clusterId }) => clusterId !== first.clusterId);
  if (other !== undefined) {
    throw new OperatingFault(
      `${first.path} is of cluster ${first.clusterId}, and ${other.path} of cluster ${other.clusterId}. Give the folders of one cluster.`,
    );
  }
  for (const [id, [one, duplicate]] of groupBy(inputs, ({ directoryId }) => directoryId)) {
    if (id !== undefined && duplicate !== undefined)
      throw new OperatingFault(
        `${one?.path} and ${duplicate.path} are copies of one log folder. Give the one that the broker will run on.`,
      );
  }
  const sources = [...groupBy(inputs, ({ brokerId }) => brokerId)].map(([id, own]) => sourceOf(id, own));
  return { clusterId: first.clusterId, sources };
}
