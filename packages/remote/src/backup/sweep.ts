import type { CallOptions, ObjectStore } from "../stores/object-store.ts";
import {
  IMAGES_PREFIX,
  type ListedChunk,
  LOGS_PREFIX,
  parseChunk,
  parseGeneration,
  parseImageKey,
  pointKey,
} from "./keys.ts";
import { newestPointTime, type PartitionCut, pointTimes, readPoint } from "./point.ts";

/** No point goes back to a generation that an earlier one passed over, so what the oldest does not need stays unneeded. */
function isUnneeded(chunk: ListedChunk, cut: PartitionCut | undefined, oldestMs: number): boolean {
  if (chunk.generation === cut?.generation) return chunk.endOffset <= cut.startOffset;
  return parseGeneration(chunk.generation).createdMs <= oldestMs;
}

/**
 * The time of the oldest backup that is kept: the newest complete one as of `keptFromMs`. It is 0 if none was complete
 * by then, and undefined if there was none at all.
 */
export async function oldestKeptMs(
  store: ObjectStore,
  keptFromMs: number,
  call: CallOptions,
): Promise<number | undefined> {
  const thenMs = await newestPointTime(store, keptFromMs, call);
  return thenMs === undefined ? undefined : (await readPoint(store, thenMs, call)).completeMs;
}

/**
 * Keeps the newest complete backup as of `keptFromMs`, and all later ones. It deletes the older points, and then
 * what only they needed. Any number of brokers may do so at once, and during a backup.
 */
export async function sweep(store: ObjectStore, keptFromMs: number, call: CallOptions = {}): Promise<void> {
  const oldestMs = (await oldestKeptMs(store, keptFromMs, call)) ?? 0;
  if (oldestMs === 0) return;
  const oldest = await readPoint(store, oldestMs, call);
  for await (const takenMs of pointTimes(store, oldestMs - 1, call))
    await store.delete(pointKey(takenMs), call);
  for await (const { key } of store.list(IMAGES_PREFIX, call)) {
    if ((parseImageKey(key) ?? Infinity) < oldest.imageMs) await store.delete(key, call);
  }
  // The newest is asked too, because a broker that lost its turn may have written the oldest late.
  const newest = await readPoint(store, (await newestPointTime(store, Infinity, call)) ?? oldestMs, call);
  const kept = [oldest, newest].map(
    ({ topics }) => new Map(topics.map(({ id, partitions }) => [id, partitions])),
  );
  for await (const object of store.list(LOGS_PREFIX, call)) {
    const chunk = parseChunk(object);
    if (
      chunk &&
      kept.every((topics) => isUnneeded(chunk, topics.get(chunk.topicId)?.[chunk.partition], oldestMs))
    )
      await store.delete(chunk.key, call);
  }
}
