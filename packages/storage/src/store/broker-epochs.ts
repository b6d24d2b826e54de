/** Records which incarnations of the broker ran on a log folder, so that an older copy of it can be detected. */
import { join } from "node:path";
import { readWhole, writeWhole } from "../disk/whole-files.ts";
import { writeIfRoomAsync } from "../errors.ts";
import { writeIdentity } from "../layout/meta-properties.ts";
import type { LogDir } from "./log-dir.ts";

export const CLEAN_MARKER = ".kafka_cleanshutdown";
/** After this many broker starts since a replica went missing, its folder can no longer prove that it is current. */
const MAX_EPOCHS = 64;

export async function recordBrokerEpoch(folder: LogDir, epoch: number): Promise<void> {
  const { identity } = folder;
  if (identity === undefined || identity.brokerEpochs?.at(-1) === epoch) return;
  const next = { ...identity, brokerEpochs: [...(identity.brokerEpochs ?? []), epoch].slice(-MAX_EPOCHS) };
  await writeIdentity(folder.writer, folder.path, next);
  folder.identity = next;
}

/** In Kafka's format. */
export async function writeCleanMarker({ files, writer, path, identity }: LogDir): Promise<void> {
  const marker = JSON.stringify({ version: 0, brokerEpoch: identity?.brokerEpochs?.at(-1) ?? -1 });
  await writeIfRoomAsync(() => writer.run(writeWhole, join(path, CLEAN_MARKER), Buffer.from(marker)));
  await files.syncFolder(path);
}

/** Removes the marker, and tells whether the folder's last user stopped cleanly. */
export async function takeCleanMarker(folder: LogDir): Promise<boolean> {
  const { files, path, identity } = folder;
  const marker = readWhole(files, join(path, CLEAN_MARKER))?.toString();
  if (marker === undefined) return false;
  // Release 0.1.0 left the marker empty, and so does a full disk.
  const epoch = Number(/"brokerEpoch"\s*:\s*(\d+)\s*[,}]/.exec(marker)?.[1] ?? -1);
  const epochs = identity?.brokerEpochs ?? [];
  const isOlder = epoch !== -1 && epochs.length > 0 && epochs.at(-1) !== epoch;
  if (identity !== undefined && isOlder) {
    // The logs came back from a copy, and meta.properties did not.
    folder.identity = { ...identity, brokerEpochs: epochs.slice(0, epochs.indexOf(epoch) + 1) };
    await writeIdentity(folder.writer, path, folder.identity);
  }
  files.unlink(join(path, CLEAN_MARKER));
  await files.syncFolder(path);
  return identity !== undefined && !isOlder;
}
