import { join } from "node:path";
import type { FileSystem, Space } from "../disk/disk.ts";
import { writeWhole } from "../disk/whole-files.ts";
import { writeIfRoom } from "../errors.ts";

const PROBE_FILE = ".probe";
const MAX_PROBE_BYTES = 1024 * 1024;
const RESUME_SHARE = 0.01;
const MAX_RESUME_BYTES = 64 * 1024 * 1024;

export function roomToResume({ totalBytes }: Space): number {
  return Math.min(Math.ceil(totalBytes * RESUME_SHARE), MAX_RESUME_BYTES);
}

/** Blocks. Whether a full folder has enough room again that its replicas will not drop out with the next batch. */
export function hasRoomToResume(files: FileSystem, logDir: string, space: Space): boolean {
  const wantedBytes = roomToResume(space);
  if (space.usableBytes < wantedBytes) return false;
  // A quota, or a lack of inodes, shows only in a write.
  const path = join(logDir, PROBE_FILE);
  const fits = writeIfRoom(() =>
    writeWhole(files, path, Buffer.alloc(Math.min(wantedBytes, MAX_PROBE_BYTES))),
  );
  files.unlink(path);
  return fits;
}
