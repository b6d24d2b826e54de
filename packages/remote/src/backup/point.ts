/** A point is one backup: where every partition ended at one consistent moment. It is written last. */
import { gunzipSync, gzipSync } from "node:zlib";
import type { TopicId } from "@millrace/metadata";
import { type CallOptions, MAX_READ_BYTES, type ObjectStore } from "../stores/object-store.ts";
import { StoreError } from "../stores/store-error.ts";
import { imageKey, POINTS_PREFIX, parsePointKey, pointKey } from "./keys.ts";

const VERSION = 1;

export interface PartitionCut {
  /** Empty for a partition that had never had a leader. */
  readonly generation: string;
  /** No batch below `endOffset` has a later one. */
  readonly leaderEpoch: number;
  readonly startOffset: number;
  readonly endOffset: number;
  /** The producers whose open transaction was decided as a commit. Every other open one counts as aborted. */
  readonly committing?: readonly number[];
  /** It could not be cut or uploaded, so this is its cut from an earlier point, and may not agree with the others. */
  readonly isStale?: true;
}

export interface TopicCut {
  readonly id: TopicId;
  readonly name: string;
  /** By index. */
  readonly partitions: readonly PartitionCut[];
}

export interface DeletedTopic {
  readonly id: TopicId;
  readonly name: string;
  /** The last point that has it. */
  readonly lastTakenMs: number;
  /** The first that does not. */
  readonly deletedMs: number;
}

export interface BackupPoint {
  /** It is also the point's name, and rises with each. */
  readonly takenMs: number;
  /** The last point with no stale partition, which is usually this one. It is 0 if there has been none. */
  readonly completeMs: number;
  /** Names the copy of the metadata. Points share one until the metadata changes. */
  readonly imageMs: number;
  /** No producer had this id, or a higher one. */
  readonly nextProducerId: number;
  readonly topics: readonly TopicCut[];
  /** Those that can still be restored, the latest last. */
  readonly deleted: readonly DeletedTopic[];
}

export function objectName(store: ObjectStore, key: string): string {
  return `The object ${key} in ${store.url}`;
}

export async function writePoint(store: ObjectStore, point: BackupPoint, call?: CallOptions): Promise<void> {
  const bytes = gzipSync(JSON.stringify({ version: VERSION, ...point }), { level: 1 });
  await store.put(pointKey(point.takenMs), bytes, { ...call, ifAbsent: true });
}

async function readWhole(store: ObjectStore, key: string, call?: CallOptions): Promise<Buffer> {
  const found = await store.get(key, call);
  if (found === undefined) throw new StoreError("missing", `${objectName(store, key)} is missing.`);
  return found.bytes;
}

export async function readPoint(
  store: ObjectStore,
  takenMs: number,
  call?: CallOptions,
): Promise<BackupPoint> {
  const key = pointKey(takenMs);
  const bytes = await readWhole(store, key, call);
  let stored: BackupPoint & { readonly version: number };
  try {
    // gzip has a checksum of its own.
    stored = Object(JSON.parse(String(gunzipSync(bytes, { maxOutputLength: MAX_READ_BYTES }))));
  } catch (cause) {
    throw new StoreError("damaged", `${objectName(store, key)} is damaged: it cannot be unpacked.`, {
      cause,
    });
  }
  const { version, ...point } = stored;
  if (version > VERSION) {
    const message = `${objectName(store, key)} has format version ${version}, and this release reads version ${VERSION}. Upgrade Millrace.`;
    throw new StoreError("damaged", message);
  }
  if (point.takenMs === takenMs) return point;
  throw new StoreError(
    "damaged",
    `${objectName(store, key)} is damaged: it is not the backup that it names.`,
  );
}

/** In the format of a log folder's copy of the metadata, which has its own version and checksum. */
export function readImage(store: ObjectStore, { imageMs }: BackupPoint): Promise<Buffer> {
  return readWhole(store, imageKey(imageMs));
}

/** The times of the points that were taken at or before a time, the newest first. */
export async function* pointTimes(
  store: ObjectStore,
  atOrBeforeMs = Infinity,
  call?: CallOptions,
): AsyncGenerator<number, undefined> {
  if (atOrBeforeMs < 0) return;
  const startAfter = atOrBeforeMs < 10 ** 14 ? pointKey(atOrBeforeMs + 1) : undefined;
  for await (const { key } of store.list(POINTS_PREFIX, { ...call, startAfter })) {
    const takenMs = parsePointKey(key);
    if (takenMs !== undefined) yield takenMs;
  }
}

export async function newestPointTime(
  store: ObjectStore,
  atOrBeforeMs = Infinity,
  call?: CallOptions,
): Promise<number | undefined> {
  for await (const takenMs of pointTimes(store, atOrBeforeMs, call)) return takenMs;
  return undefined;
}

/** The topics that a new point no longer has, with those of earlier points that are still kept. */
export function deletedSince(
  previous: BackupPoint | undefined,
  topics: readonly TopicCut[],
  takenMs: number,
  retentionMs: number,
): DeletedTopic[] {
  if (previous === undefined) return [];
  const ids = new Set(topics.map(({ id }) => id));
  const gone = previous.topics.map(({ id, name }) => ({
    id,
    name,
    lastTakenMs: previous.takenMs,
    deletedMs: takenMs,
  }));
  return [...previous.deleted, ...gone].filter(
    ({ id, deletedMs }) => !ids.has(id) && deletedMs + retentionMs > takenMs,
  );
}
