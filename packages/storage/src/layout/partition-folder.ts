/** The names and small files of a partition's folder. */
import { topicNameProblem } from "@millrace/metadata";
import { isUuid } from "@millrace/protocol";
import type { Damage } from "../log.ts";
import { decodeCheckpoint, encodeCheckpoint } from "./checkpoint-file.ts";

export const PARTITION_METADATA = "partition.metadata";
/** Present while the checkpoints may still describe an earlier log of the same name. */
export const FRESH_MARKER = "fresh";
/** Present once a move has copied the whole log, so that another log folder may hold it, or a newer form of it. */
export const MOVED_MARKER = "moved";
/** Present once the log may start below its first segment, with the records between in the object store. */
export const TIERED_MARKER = "tiered";
export const DAMAGE_FILE = "damage-checkpoint";

export interface PartitionName {
  readonly topic: string;
  readonly partition: number;
}

/** `delete` is on its way out, `stray` was set aside, and `future` is the copy that a move is making. */
export type FolderTag = "delete" | "stray" | "future";

const MAX_NAME_LENGTH = 255;

export function folderName({ topic, partition }: PartitionName): string {
  return `${topic}-${partition}`;
}

/** `unique` is 32 hexadecimal digits. */
export function taggedFolderName(
  { topic, partition }: PartitionName,
  unique: string,
  tag: FolderTag,
): string {
  const suffix = `-${partition}.${unique}-${tag}`;
  return topic.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
}

export function parseFolderName(name: string): (PartitionName & { readonly tag?: FolderTag }) | undefined {
  const [, topic, partition, tag] =
    /^(.+)-(0|[1-9]\d{0,9})(?:\.[0-9a-f]{32}-(delete|stray|future))?$/.exec(name) ?? [];
  if (topic === undefined || topicNameProblem(topic) !== undefined) return undefined;
  return {
    topic,
    partition: Number(partition),
    tag: tag === "delete" || tag === "stray" || tag === "future" ? tag : undefined,
  };
}

export function encodePartitionMetadata(topicId: string): Buffer {
  return Buffer.from(`version: 0\ntopic_id: ${topicId}`);
}

export function decodePartitionMetadata(bytes: Buffer | undefined): string | undefined {
  const topicId = /^version: 0\r?\ntopic_id: (\S+)\s*$/.exec(bytes?.toString() ?? "")?.[1];
  return topicId !== undefined && isUuid(topicId) ? topicId : undefined;
}

const DAMAGE_ROW = /^(\w+) (\d{1,16}) (.*)$/;
const LOST_START_ROW = "start";

/** A lost start has a row of its own, the last, since it can come with other damage and be repaired without it. */
export function encodeDamage({ kind, offset, reason }: Damage, lostStartOffset?: number): Buffer {
  const rows = kind === "lost-start" ? [] : [`${kind} ${offset} ${reason}`];
  if (lostStartOffset !== undefined)
    rows.push(`${LOST_START_ROW} ${lostStartOffset} its oldest segments are gone`);
  return encodeCheckpoint(rows);
}

export function decodeLostStart(bytes: Buffer | undefined): number | undefined {
  const [kind, offset] = decodeCheckpoint(bytes, DAMAGE_ROW)?.at(-1) ?? [];
  return kind === LOST_START_ROW ? Number(offset) : undefined;
}

/** A file that cannot be read still says that there was damage. Undefined when it tells only of a lost start. */
export function decodeDamage(bytes: Buffer | undefined): Damage | undefined {
  const [kind, offset, reason] = decodeCheckpoint(bytes, DAMAGE_ROW)?.[0] ?? [];
  if (kind === LOST_START_ROW) return undefined;
  return {
    kind: kind === "corrupt" || kind === "blocked" ? kind : "short",
    offset: Number(offset ?? Infinity),
    reason: reason ?? "it was marked as damaged",
  };
}
