import type { TopicId } from "@millrace/metadata";
import { decodeDocument, encodeDocument } from "../layout/documents.ts";
import { isPartitionKey, parseTopicKey, TOPICS_PREFIX, topicKey, topicPrefix } from "../layout/keys.ts";
import type { BackupHorizon } from "./backup-horizon.ts";
import { keepMsOf, type RemoteLogOptions } from "./context.ts";

const IDS_PER_CALL = 1000;
/** A leader that has not heard of the deletion may upload for a while yet, so the topic is looked at until then. */
const LATE_UPLOADS_MS = 600_000;

/** Removes the objects of the topics that the controller has deleted. A topic that is merely unknown is left alone. */
export async function removeDeletedTopics(
  options: RemoteLogOptions,
  backups: BackupHorizon,
  signal: AbortSignal,
): Promise<void> {
  const { store, cluster } = options;
  const unknown: TopicId[] = [];
  for await (const { key } of store.list(TOPICS_PREFIX, { signal })) {
    const id = parseTopicKey(key);
    if (id !== undefined && !cluster.hasTopic(id)) unknown.push(id);
  }
  const failures: unknown[] = [];
  for (let start = 0; start < unknown.length; start += IDS_PER_CALL) {
    const ids = unknown.slice(start, start + IDS_PER_CALL);
    const deleted = new Set(await cluster.findDeleted(ids));
    for (const id of ids)
      await removeTopic(options, backups, id, deleted.has(id), signal).catch((error) => failures.push(error));
  }
  if (failures.length > 0) throw failures[0];
}

async function removeTopic(
  { host, store, settings }: RemoteLogOptions,
  backups: BackupHorizon,
  id: TopicId,
  isDeleted: boolean,
  signal: AbortSignal,
): Promise<void> {
  const key = topicKey(id);
  const stored = await store.get(key, { signal });
  if (stored === undefined) return;
  const topic = decodeDocument("topic", stored.bytes, `The object ${key} in ${store.url}`);
  const nowMs = host.clock.nowMs();
  // The controller remembers only so many deletions, so the store is told of each.
  if (topic.deletedMs === undefined) {
    if (!isDeleted) return;
    await store.put(key, encodeDocument("topic", { ...topic, deletedMs: nowMs }), { signal });
  }
  const ageMs = Math.max(nowMs - (topic.deletedMs ?? nowMs), 0);
  if (ageMs < keepMsOf(settings()) || (await backups.needs(topic.deletedMs ?? nowMs))) return;
  for await (const object of store.list(topicPrefix(id), { signal }))
    if (isPartitionKey(object.key)) await store.delete(object.key, { signal });
  if (ageMs > LATE_UPLOADS_MS) await store.delete(key, { signal });
}
