import { PartitionMap } from "@millrace/metadata";
import { ErrorCode, type Int64, ListOffsets, OffsetCommit, OffsetFetch } from "@millrace/protocol";
import { fromKafka, invalid, succeeded } from "../messages/errors.ts";
import { byTopic, entriesOf, keyOf, numbersByTopic, offsetIn } from "../messages/topic-partitions.ts";
import type { PartitionOffset, Position, TopicPartition } from "../messages/types.ts";
import { checkInt64, quoted } from "../messages/validation.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "./client.ts";
import { type PartitionResult, sendToLeaders } from "./leaders.ts";

/** What ListOffsets takes in place of a time. */
export const LATEST = -1;
export const EARLIEST = -2;
/** A listing shows what it can of a damaged cluster, rather than wait for it. */
const BEST_EFFORT_RETRY_MS = 300;
const BEST_EFFORT_TIMEOUT_MS = 3000;

export const groupSubject = (name: string): string => `Group ${quoted(name)}`;

export const isReadCommitted = (isolation: string): boolean => isolation === "ISOLATION_READ_COMMITTED";

function listOffsets(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
  committedOnly: boolean,
  isBestEffort: boolean,
): Promise<PartitionResult[]> {
  const retryForMs = isBestEffort ? BEST_EFFORT_RETRY_MS : REQUEST_TIMEOUT_MS;
  return sendToLeaders(client, partitions, retryForMs, async (brokerId, led) => {
    const topics = byTopic(led, ({ partition }) => ({
      partitionIndex: partition,
      currentLeaderEpoch: -1,
      timestamp,
    }));
    const request = { replicaId: -1, isolationLevel: Number(committedOnly), topics };
    const timeoutMs = isBestEffort ? BEST_EFFORT_TIMEOUT_MS : undefined;
    return entriesOf((await client.send(brokerId, ListOffsets, request, timeoutMs)).topics);
  });
}

/** One offset for each partition, in order. */
export async function offsetsAt(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
  committedOnly = false,
): Promise<number[]> {
  const results = await listOffsets(client, partitions, timestamp, committedOnly, false);
  const failed = results.find(({ errorCode }) => errorCode !== ErrorCode.NONE);
  if (failed) throw fromKafka(failed, `Partition ${keyOf(failed)}`);
  return results.map(({ offset }) => offset);
}

/** The offsets whose leaders respond quickly. The others are left out. */
export async function availableOffsets(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
): Promise<PartitionMap<number>> {
  const results = await listOffsets(client, partitions, timestamp, false, true);
  const offsets = new PartitionMap<number>();
  for (const result of results) if (result.errorCode === ErrorCode.NONE) offsets.set(result, result.offset);
  return offsets;
}

/** Undefined for a position with no field set. */
export function checkPosition(position: Position | null | undefined, field: string): Position | undefined {
  if (!position) return undefined;
  const kinds = (["earliest", "latest", "offset", "timestampMs", "beforeEnd"] as const).filter(
    (kind) => position[kind] !== undefined,
  );
  if (kinds.length > 1) throw invalid(field, `give one place, not ${kinds.join(" and ")}.`);
  for (const kind of kinds) {
    const value = position[kind];
    if (value === false) throw invalid(`${field}.${kind}`, "it must be true, or left out.");
    if (value !== undefined && value !== true) checkInt64(value, `${field}.${kind}`);
  }
  return kinds.length === 0 ? undefined : position;
}

export async function resolvePosition(
  client: KafkaClient,
  partitions: readonly TopicPartition[],
  position: Position,
  committedOnly = false,
): Promise<PartitionOffset[]> {
  const at = (timestamp: Int64): Promise<number[]> => offsetsAt(client, partitions, timestamp, committedOnly);
  const offsets = await offsetsOf(position, at);
  return partitions.map((at, index) => offsetIn(at, offsets[index] ?? position.offset ?? 0));
}

async function offsetsOf(
  { offset, earliest, timestampMs, beforeEnd }: Position,
  at: (timestamp: Int64) => Promise<number[]>,
): Promise<number[]> {
  if (offset !== undefined) return [];
  if (earliest) return at(EARLIEST);
  // The end is taken first, so that a record written between the two requests is not skipped.
  const ends = await at(LATEST);
  if (timestampMs !== undefined)
    return (await at(timestampMs)).map((found, index) => (found >= 0 ? found : (ends[index] ?? 0)));
  if (beforeEnd === undefined) return ends;
  return (await at(EARLIEST)).map((start, index) => Math.max(start, (ends[index] ?? 0) - beforeEnd));
}

/** The offsets that a group has, among the given partitions or else in every topic that the caller may describe. */
export async function committedOffsets(
  client: KafkaClient,
  group: string,
  among?: readonly TopicPartition[],
  requireStable = false,
): Promise<PartitionOffset[]> {
  const topics = among
    ? numbersByTopic(among).map(({ name, partitions }) => ({ name, partitionIndexes: partitions }))
    : null;
  const reply = await client.request(OffsetFetch, { groupId: group, topics, requireStable });
  return entriesOf(succeeded(reply, groupSubject(group), "group").topics)
    .map((entry) => succeeded(entry, `Partition ${keyOf(entry)}`))
    .filter(({ committedOffset }) => committedOffset >= 0)
    .map((entry) => offsetIn(entry, entry.committedOffset, entry.metadata ?? ""));
}

export interface Membership {
  readonly memberId: string;
  readonly generation: number;
}

export const NO_MEMBERSHIP: Membership = { memberId: "", generation: -1 };

export async function commitOffsets(
  client: KafkaClient,
  group: string,
  { memberId, generation }: Membership,
  offsets: readonly PartitionOffset[],
): Promise<void> {
  const topics = byTopic(offsets, ({ partition, offset, metadata }) => ({
    partitionIndex: partition,
    committedOffset: offset,
    committedLeaderEpoch: -1,
    committedMetadata: metadata,
  }));
  const request = { groupId: group, memberId, generationIdOrMemberEpoch: generation, topics };
  const response = await client.request(OffsetCommit, request, { awaitsLateCopies: true });
  for (const entry of entriesOf(response.topics))
    succeeded(entry, `${groupSubject(group)}, partition ${keyOf(entry)}`);
}
