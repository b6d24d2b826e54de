/** Chooses which points a restore reads, and how far it reads each partition. */
import { isInternalTopic } from "@millrace/metadata";
import { OperatingFault } from "@millrace/runtime";
import type { ObjectStore } from "../stores/object-store.ts";
import { type BackupPoint, pointTimes, readPoint, type TopicCut } from "./point.ts";
import type { PartitionInBackup } from "./read-partition.ts";
import type { RestoreRules } from "./restored-batches.ts";

export interface PartitionPlan {
  readonly source: PartitionInBackup;
  readonly rules: RestoreRules;
}

export interface TopicPlan {
  /** It has the topic's configs. */
  readonly point: BackupPoint;
  readonly topic: TopicCut;
  readonly partitions: readonly PartitionPlan[];
  /** False if no backup from before the time has the topic, so that each marker's own time must decide. */
  readonly hasCut: boolean;
}

function sourcesOf({ id, name, partitions }: TopicCut): PartitionInBackup[] {
  return partitions.map((cut, partition) => ({
    ...cut,
    topicId: id,
    partition,
    name: `${name}-${partition}`,
  }));
}

/** The topic exactly as it was at the point. */
export function planAtPoint(point: BackupPoint, topic: TopicCut): TopicPlan {
  const partitions = sourcesOf(topic).map((source) => ({
    source,
    rules: { cutOffset: source.endOffset, committing: source.committing ?? [], untilMs: Infinity },
  }));
  return { point, topic, partitions, hasCut: true };
}

/** The topic as it was at a point, and then the records up to the time, which the next point has. */
function planPastPoint(point: BackupPoint, topic: TopicCut, next: TopicCut, untilMs: number): TopicPlan {
  const partitions = sourcesOf(next).map((later): PartitionPlan => {
    const cut = topic.partitions[later.partition];
    const rules = { cutOffset: cut?.endOffset ?? 0, committing: cut?.committing ?? [], untilMs };
    if (cut === undefined || cut.generation === "") return { source: later, rules };
    // Where retention has overtaken the point, the offsets between the two may never have been uploaded.
    const isContinued = cut.generation === later.generation && later.startOffset <= cut.endOffset;
    return {
      source: isContinued ? { ...cut, ...later, startOffset: cut.startOffset } : { ...later, ...cut },
      rules,
    };
  });
  return { point, topic, partitions, hasCut: true };
}

function planWithoutCut(point: BackupPoint, topic: TopicCut, untilMs: number): TopicPlan {
  const partitions = sourcesOf(topic).map((source) => ({
    source,
    rules: { cutOffset: 0, committing: [], untilMs, trustsMarkers: true },
  }));
  return { point, topic, partitions, hasCut: false };
}

/** The point's topic of this name, or else the last that was deleted before it. */
async function findLast(store: ObjectStore, from: BackupPoint, name: string): Promise<TopicPlan | undefined> {
  const isLive = from.topics.some((topic) => topic.name === name);
  const deleted = isLive ? undefined : from.deleted.findLast((topic) => topic.name === name);
  const point = deleted === undefined ? from : await readPoint(store, deleted.lastTakenMs);
  const topic = point.topics.find((each) => each.name === name);
  return topic && planAtPoint(point, topic);
}

async function planUntil(
  store: ObjectStore,
  newest: BackupPoint,
  name: string,
  untilMs: number,
): Promise<TopicPlan | undefined> {
  let [beforeMs, afterMs]: (number | undefined)[] = [];
  for await (const takenMs of pointTimes(store, newest.takenMs)) {
    if (takenMs <= untilMs) {
      beforeMs = takenMs;
      break;
    }
    afterMs = takenMs;
  }
  const before = beforeMs === undefined ? undefined : await readPoint(store, beforeMs);
  const after = afterMs === undefined ? undefined : await readPoint(store, afterMs);
  const topic = before?.topics.find((each) => each.name === name);
  if (before !== undefined && topic !== undefined) {
    const next = after?.topics.find(({ id }) => id === topic.id);
    return next === undefined ? planAtPoint(before, topic) : planPastPoint(before, topic, next, untilMs);
  }
  const isNewThen = after?.topics.some((each) => each.name === name) === true;
  const earlier = before === undefined || isNewThen ? undefined : await findLast(store, before, name);
  if (earlier !== undefined) return earlier;
  // Records may be stamped with times long before their topic was made, so the latest copy of it counts.
  const id = after?.topics.find((each) => each.name === name)?.id;
  const lastMs = newest.deleted.find((each) => each.id === id)?.lastTakenMs;
  const last = await findLast(store, lastMs === undefined ? newest : await readPoint(store, lastMs), name);
  return last && planWithoutCut(last.point, last.topic, untilMs);
}

/** It looks at no point after `newest`, so a restore that runs again gets the same plan. */
export async function planTopic(
  store: ObjectStore,
  newest: BackupPoint,
  name: string,
  untilMs?: number,
): Promise<TopicPlan> {
  if (isInternalTopic(name))
    throw new OperatingFault(`${name} is internal. Its contents come back only with the whole cluster.`);
  const plan = await (untilMs === undefined
    ? findLast(store, newest, name)
    : planUntil(store, newest, name, untilMs));
  if (plan !== undefined) return plan;
  throw new OperatingFault(
    `The backup in ${store.url} has no topic "${name}". A deleted one is kept for remote.backup.retention.ms.`,
  );
}
