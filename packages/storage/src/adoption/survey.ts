/** Lists a log folder for an adoption or its undoing. It blocks, changes nothing, and is safe beside a running broker. */
import { join } from "node:path";
import type { TopicId } from "@millrace/metadata";
import { ZERO_UUID } from "@millrace/protocol";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import { errnoOf } from "../errors.ts";
import {
  DAMAGE_FILE,
  decodePartitionMetadata,
  type FolderTag,
  MOVED_MARKER,
  PARTITION_METADATA,
  type PartitionName,
  parseFolderName,
} from "../layout/partition-folder.ts";
import { CLEAN_MARKER } from "../store/broker-epochs.ts";

/** Kafka 3.9 passes over this one. */
const KAFKA_CACHE = "remote-log-index-cache";

export interface FoundFolder extends PartitionName {
  readonly path: string;
  readonly tag: FolderTag | undefined;
  readonly topicId: TopicId | undefined;
  readonly fileNames: readonly string[];
  readonly isDamaged: boolean;
  /** A move to another log folder was cut short in its last steps. */
  readonly isHalfMoved: boolean;
}

export interface LogDirSurvey {
  readonly path: string;
  /** Those that are being deleted are left out. */
  readonly folders: readonly FoundFolder[];
  /** The paths of folders that are no partition's. Kafka does not start beside one. */
  readonly foreign: readonly string[];
  readonly wasClean: boolean;
}

function listIfThere(files: FileSystem, path: string): string[] | undefined {
  try {
    return files.list(path);
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

export function surveyLogDir(files: FileSystem, logDir: string): LogDirSurvey {
  const names = files.list(logDir).sort();
  const folders: FoundFolder[] = [];
  const foreign: string[] = [];
  for (const name of names) {
    const path = join(logDir, name);
    const parsed = parseFolderName(name);
    if (parsed?.tag === "delete" || name === KAFKA_CACHE || !files.stat(path)?.isFolder) continue;
    if (parsed === undefined) {
      foreign.push(path);
      continue;
    }
    const fileNames = listIfThere(files, path);
    if (fileNames === undefined) continue;
    const topicId = decodePartitionMetadata(readWhole(files, join(path, PARTITION_METADATA)));
    folders.push({
      ...parsed,
      path,
      tag: parsed.tag,
      topicId: topicId === ZERO_UUID ? undefined : topicId,
      fileNames,
      isDamaged: fileNames.includes(DAMAGE_FILE),
      isHalfMoved: fileNames.includes(MOVED_MARKER),
    });
  }
  return { path: logDir, folders, foreign, wasClean: names.includes(CLEAN_MARKER) };
}
