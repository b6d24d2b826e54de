/** The two files in which each log folder remembers the cluster's metadata. */
import { join } from "node:path";
import { hasReached } from "@millrace/metadata";
import { errorMessage, OperatingFault } from "@millrace/runtime";
import { errnoOf, type FileSystem, readWhole } from "@millrace/storage";
import {
  decodeCopy,
  decodePosition,
  type MetadataCopy,
  newerOf,
  type SeenPosition,
} from "@millrace/zookeeper";

export const COPY_FILE = "metadata-copy";
/** Written at once with every change, where the copy follows a moment later. */
export const POSITION_FILE = "metadata-position";

const MAX_COPY_BYTES = 500 * 1024 * 1024;

/** Undefined when there is no such file. */
export function readCopy(files: FileSystem, path: string): MetadataCopy | undefined {
  if ((files.stat(path)?.size ?? 0) > MAX_COPY_BYTES)
    throw new OperatingFault(`${path} is over 500 MiB, too large for a copy of the metadata.`);
  const bytes = readWhole(files, path);
  return bytes && decodeCopy(bytes, path);
}

export function newerCopy(
  first: MetadataCopy | undefined,
  second: MetadataCopy | undefined,
): MetadataCopy | undefined {
  return first && second && !hasReached(first.position, second.position) ? second : (first ?? second);
}

export interface StoredMetadata {
  readonly copy: MetadataCopy | undefined;
  readonly seen: SeenPosition | undefined;
}

/** The newest that the folders have of this cluster, or of any if none is named. A file that is of no use is reported. */
export function readStoredMetadata(
  files: FileSystem,
  folders: readonly string[],
  clusterId: string | undefined,
  warn: (message: string) => void,
): StoredMetadata {
  const read = <OffsetResult extends SeenPosition>(
    path: string,
    reader: (path: string) => OffsetResult | undefined,
  ): OffsetResult | undefined => {
    try {
      const found = reader(path);
      if (found === undefined || found.clusterId === (clusterId ?? found.clusterId)) return found;
      warn(
        `${path} is of cluster ${found.clusterId}, and its folder of cluster ${clusterId}. It is ignored.`,
      );
    } catch (error) {
      if (error instanceof OperatingFault) warn(error.message);
      else if (errnoOf(error) !== undefined) warn(`Cannot read ${path}: ${errorMessage(error)}`);
      else throw error;
    }
    return undefined;
  };
  let copy: MetadataCopy | undefined;
  let seen: SeenPosition | undefined;
  for (const folder of folders) {
    copy = newerCopy(
      copy,
      read(join(folder, COPY_FILE), (path) => readCopy(files, path)),
    );
    seen = newerOf(
      seen,
      read(join(folder, POSITION_FILE), (path) => decodePosition(readWhole(files, path))),
    );
  }
  return { copy, seen: newerOf(seen, copy && { clusterId: copy.clusterId, position: copy.position }) };
}
