/** The keys of backups. No key is ever written with two different contents, so a late write does no harm. */
import type { PartitionId } from "../layout/keys.ts";

export const POINTS_PREFIX = "backup/points/";
export const IMAGES_PREFIX = "backup/images/";
export const LOGS_PREFIX = "backup/logs/";

const LAST_MS = 10 ** 15 - 1;
const POINT_KEY = /^backup\/points\/(\d{15})\.json\.gz$/;
const IMAGE_KEY = /^backup\/images\/(\d{15})$/;
const CHUNK_KEY =
  /^backup\/logs\/([\da-f]{32})\/(\d+)\/(\d{15}-\d+-\d+)\/(\d{20})-(\d{20})-([\da-f]{8})-([\da-f]{8})\.log$/;

/**
 * One unbroken copy of a partition. A new one begins when the log no longer continues the old one, as after an
 * unclean election, or when compaction has made the log much smaller than its copy.
 */
export interface Generation {
  /** The time of the backup that began it. */
  readonly createdMs: number;
  readonly leaderEpoch: number;
  /** The log's purged offset when it began. */
  readonly purgedOffset: number;
}

export interface OffsetRange {
  readonly baseOffset: number;
  readonly endOffset: number;
}

/** An object that holds every batch of a range of offsets. */
export interface Chunk extends OffsetRange {
  readonly key: string;
  readonly sizeBytes: number;
  /** Of the whole object. */
  readonly crc: number;
  /** The last batch's own checksum, by which a new leader tells whether its log is the one that was copied. */
  readonly lastBatchCrc: number;
}

export interface ListedChunk extends Chunk, PartitionId {
  readonly generation: string;
}

const padded = (value: number, digits: number): string => String(value).padStart(digits, "0");
const hex = (crc: number): string => (crc >>> 0).toString(16).padStart(8, "0");

/** The time counts down, so that a listing begins with the newest. */
export function pointKey(takenMs: number): string {
  return `${POINTS_PREFIX}${padded(LAST_MS - takenMs, 15)}.json.gz`;
}

export function parsePointKey(key: string): number | undefined {
  const digits = POINT_KEY.exec(key)?.[1];
  return digits === undefined ? undefined : LAST_MS - Number(digits);
}

export function imageKey(takenMs: number): string {
  return `${IMAGES_PREFIX}${padded(takenMs, 15)}`;
}

export function parseImageKey(key: string): number | undefined {
  const digits = IMAGE_KEY.exec(key)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** Names sort in the order of creation. */
export function generationName({ createdMs, leaderEpoch, purgedOffset }: Generation): string {
  return `${padded(createdMs, 15)}-${leaderEpoch}-${purgedOffset}`;
}

export function parseGeneration(name: string): Generation {
  const [createdMs = 0, leaderEpoch = 0, purgedOffset = 0] = name.split("-").map(Number);
  return { createdMs, leaderEpoch, purgedOffset };
}

export function chunksPrefix({ topicId, partition }: PartitionId, generation?: string): string {
  const folder = `${LOGS_PREFIX}${Buffer.from(topicId, "base64url").toString("hex")}/${partition}/`;
  return generation === undefined ? folder : `${folder}${generation}/`;
}

export function chunkKey(id: PartitionId, generation: string, chunk: Omit<Chunk, "key">): string {
  const range = `${padded(chunk.baseOffset, 20)}-${padded(chunk.endOffset, 20)}`;
  return `${chunksPrefix(id, generation)}${range}-${hex(chunk.crc)}-${hex(chunk.lastBatchCrc)}.log`;
}

/** Undefined for an object that no backup wrote. */
export function parseChunk({ key, size }: { key: string; size: number }): ListedChunk | undefined {
  const [whole, topic = "", partition, generation = "", baseOffset, endOffset, crc = "", lastBatchCrc = ""] =
    CHUNK_KEY.exec(key) ?? [];
  if (whole === undefined) return undefined;
  return {
    key,
    topicId: Buffer.from(topic, "hex").toString("base64url"),
    partition: Number(partition),
    generation,
    baseOffset: Number(baseOffset),
    endOffset: Number(endOffset),
    sizeBytes: size,
    crc: Number.parseInt(crc, 16),
    lastBatchCrc: Number.parseInt(lastBatchCrc, 16),
  };
}
