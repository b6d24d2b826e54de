import type { Admin, Api } from "@millrace/client";
import { StoredOffsets, StoredShareStates } from "@millrace/group-coordinator";
import { isInternalTopic, OFFSETS_TOPIC, SHARE_STATE_TOPIC } from "@millrace/metadata";
import { ZERO_UUID } from "@millrace/protocol";
import {
  type BackupPoint,
  type ObjectStore,
  type PartitionInBackup,
  planAtPoint,
  readPartition,
} from "@millrace/remote";
import { groupBy } from "@millrace/runtime";
import { mapConcurrently } from "../admin/connect/session.ts";

/** With the most metadata that an offset may have by default, so many fit one of a coordinator's batches. */
const OFFSETS_PER_REQUEST = 200;
const RANGES_PER_REQUEST = 5000;

export interface OffsetsRestore {
  readonly store: ObjectStore;
  readonly point: BackupPoint;
  readonly admin: Pick<Admin, "restoreOffsets">;
  readonly source: string;
}

export function inSlices<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}

function partitionsOf(point: BackupPoint, name: string): PartitionInBackup[] {
  const topic = point.topics.find((each) => each.name === name);
  return topic === undefined ? [] : planAtPoint(point, topic).partitions.map(({ source }) => source);
}

/** Returns how many groups have offsets. They are committed anew, so the cluster may have any number of internal partitions. */
export async function restoreGroups({ store, point, admin, source }: OffsetsRestore): Promise<number> {
  const topics = new Map(point.topics.filter(isUserTopic).map((topic) => [topic.name, topic]));
  let groupCount = 0;
  for (const partition of partitionsOf(point, OFFSETS_TOPIC)) {
    const stored = new StoredOffsets();
    for await (const batches of readPartition(store, partition)) stored.add(batches);
    for (const producerId of partition.committing ?? [])
      stored.endTransaction({ producerId, isCommit: true });
    await mapConcurrently(stored.committed(), async ({ groupId: group, offsets }) => {
      const kept = offsets.flatMap(
        ({ topic, topicId, partition, offset, metadata }): Api.PartitionOffset[] => {
          const known = topics.get(topic);
          const cut =
            topicId === ZERO_UUID || topicId === known?.id ? known?.partitions[partition] : undefined;
          if (cut === undefined || offset < 0) return [];
          return [{ topic, partition, offset: Math.min(Number(offset), cut.endOffset), metadata }];
        },
      );
      for (const slice of inSlices(kept, OFFSETS_PER_REQUEST))
        await admin.restoreOffsets({ source, group, offsets: slice });
      if (kept.length > 0) groupCount++;
    });
  }
  return groupCount;
}

/** Returns how many queues have state. Jobs that were finished stay so, wherever they lie. */
export async function restoreQueues({ store, point, admin, source }: OffsetsRestore): Promise<number> {
  const topics = new Map(point.topics.filter(isUserTopic).map((topic) => [topic.id, topic]));
  const queues = new Set<string>();
  for (const stateLog of partitionsOf(point, SHARE_STATE_TOPIC)) {
    const stored = new StoredShareStates();
    for await (const batches of readPartition(store, stateLog)) stored.add(batches);
    await mapConcurrently([...groupBy(stored.all(), ({ groupId }) => groupId)], async ([group, states]) => {
      for (const { topicId, partition, startOffset, batches } of states) {
        const known = topics.get(topicId);
        const endOffset = known?.partitions[partition]?.endOffset;
        if (known === undefined || endOffset === undefined) continue;
        const at = { topic: known.name, partition };
        await admin.restoreOffsets({
          source,
          group,
          queueStarts: [{ ...at, offset: Math.min(startOffset, endOffset) }],
        });
        const kept = batches
          .filter(({ firstOffset }) => firstOffset < endOffset)
          .map((range) => ({ ...range, lastOffset: Math.min(range.lastOffset, endOffset - 1) }));
        for (const ranges of inSlices(kept, RANGES_PER_REQUEST))
          await admin.restoreOffsets({ source, group, queueRanges: [{ ...at, ranges }] });
        queues.add(group);
      }
    });
  }
  return queues.size;
}

export function isUserTopic({ name }: { readonly name: string }): boolean {
  return !isInternalTopic(name);
}
