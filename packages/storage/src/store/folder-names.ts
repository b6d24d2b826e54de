/** The names and small files of a partition's folder. */
import { topicNameProblem } from "@millrace/metadata";
import { isUuid } from "@millrace/protocol";
import { decodeCheckpoint, encodeCheckpoint } from "../checkpoint-file.ts";
import type { Damage } from "../log/log.ts";

export const PARTITION_METADATA = "partition.metadata";
/** Present while the checkpoints may still describe an earlier log of the same name. */
export const FRESH_MARKER = "fresh";
export const DAMAGE_FILE = "damage-checkpoint";

export interface PartitionName {
  readonly topic: string;
  readonly partition: number;
}

/** `delete` is on its way out, and `stray` was set aside. */
export type Fate = "delete" | "stray";

const MAX_NAME_LENGTH = 255;

export function folderName({ topic, partition }: PartitionName): string {
  return `${topic}-${partition}`;
}

/** `unique` is 32 hexadecimal digits. */
export function fatedFolderName({ topic, partition }: PartitionName, unique: string, fate: Fate): string {
  const suffix = `-${partition}.${unique}-${fate}`;
  return topic.slice(0, MAX_NAME_LENGTH - suffix.length) + suffix;
}

export function parseFolderName(name: string): (PartitionName & { readonly fate?: Fate }) | undefined {
  const [, topic, partition, fate] =
    /^(.+)-(0|[1-9]\d{0,9})(?:\.[0-9a-f]{32}-(delete|stray))?$/.exec(name) ?? [];
  if (topic === undefined || topicNameProblem(topic) !== undefined) return undefined;
  return {
    topic,
    partition: Number(partition),
    fate: fate === "delete" || fate === "stray" ? fate : undefined,
  };
}

export function encodePartitionMetadata(topicId: string): Buffer {
  return Buffer.from(`version: 0\ntopic_id: ${topicId}`);
}

export function decodePartitionMetadata(bytes: Buffer | undefined): string | undefined {
  const topicId = /^version: 0\r?\ntopic_id: (\S+)\s*$/.exec(bytes?.toString() ?? "")?.[1];
  return topicId !== undefined && isUuid(topicId) ? topicId : undefined;
}

export function encodeDamage({ kind, offset, reason }: Damage): Buffer {
  return encodeCheckpoint([`${kind} ${offset} ${reason}`]);
}

/** A file that cannot be read still says that there was damage. */
export function decodeDamage(bytes: Buffer | undefined): Damage {
  const [kind, offset, reason] = decodeCheckpoint(bytes, /^(\w+) (\d{1,16}) (.*)$/)?.[0] ?? [];
  return {
    kind: kind === "corrupt" || kind === "blocked" ? kind : "short",
    offset: Number(offset ?? Infinity),
    reason: reason ?? "it was marked as damaged",
  };
}
