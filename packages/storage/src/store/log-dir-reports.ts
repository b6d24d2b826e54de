import type { LogDir } from "./log-dir.ts";
import type { FutureReplica, LogDirInventory, LogDirReport } from "./log-store.ts";

export function inventoryOf({ identity, logs, checkpointer }: LogDir): LogDirInventory {
  const states = [...logs.values()].map(({ state }) => state);
  const truncated = states.filter(
    ({ damage, unsyncedTailDamage }) => damage && damage.kind !== "corrupt" && damage !== unsyncedTailDamage,
  );
  return {
    directoryId: identity?.directoryId ?? "",
    brokerEpochs: identity?.brokerEpochs ?? [],
    logs: states.map(({ id }) => id),
    truncated: truncated.map(({ id }) => id),
    vanished: [...checkpointer.vanished.keys()],
  };
}

export function reportOf(folder: LogDir, futures: readonly FutureReplica[]): LogDirReport {
  const space = folder.space();
  const logs = space === undefined ? [] : [...folder.logs.values()];
  const { path, failure, isStalled, folderWriter: writer } = folder;
  const queuedBytes = writer.appendBuffer?.heldBytes ?? 0;
  return {
    path,
    failure,
    isStalled,
    queuedBytes,
    writer,
    totalBytes: -1,
    usableBytes: -1,
    ...space,
    logs,
    futures,
  };
}
