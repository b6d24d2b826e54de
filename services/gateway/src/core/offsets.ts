import { PartitionMap } from "@millrace/metadata";
import { ErrorCode, type Int64, ListOffsets, OffsetCommit, OffsetFetch } from "@millrace/protocol";
import { checkInt64, quoted } from "./checks.ts";
import { fromKafka, invalid, succeeded } from "./failure.ts";
import { askLeaders, type PartitionAnswer } from "./leaders.ts";
import type { PartitionOffset, Position, TopicPartition } from "./messages.ts";
import { byTopic, keyOf, numbersByTopic } from "./partitions.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "./session.ts";

/** What ListOffsets takes in place of a time. */
export const LATEST = -1;
export const EARLIEST = -2;
/** A listing shows what it can of a damaged cluster, rather than wait for it. */
const GLANCE_PATIENCE_MS = 300;
const GLANCE_TIMEOUT_MS = 3000;

export const groupSubject = (name: string): string => `Group ${quoted(name)}`;

export const seesOnlyCommitted = (isolation: string): boolean => isolation === "ISOLATION_READ_COMMITTED";

function askOffsets(
  session: Session,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
  committedOnly: boolean,
  isGlance: boolean,
): Promise<PartitionAnswer[]> {
  return askLeaders(
    session,
    partitions,
    isGlance ? GLANCE_PATIENCE_MS : REQUEST_TIMEOUT_MS,
    async (brokerId, led) => {
      const topics = byTopic(led, ({ partition }) => ({
        partitionIndex: partition,
        currentLeaderEpoch: -1,
        timestamp,
      }));
      const request = { replicaId: -1, isolationLevel: Number(committedOnly), topics };
      const response = await session.send(
        brokerId,
        ListOffsets,
        request,
        isGlance ? GLANCE_TIMEOUT_MS : undefined,
      );
      return response.topics.flatMap(({ name, partitions }) =>
        partitions.map(({ partitionIndex, errorCode, offset }) => ({
          topic: name,
          partition: partitionIndex,
          errorCode,
          offset,
        })),
      );
    },
  );
}

/** One offset for each partition, in order. */
export async function offsetsAt(
  session: Session,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
  committedOnly = false,
): Promise<number[]> {
  const answers = await askOffsets(session, partitions, timestamp, committedOnly, false);
  const failed = answers.find(({ errorCode }) => errorCode !== ErrorCode.NONE);
  if (failed) throw fromKafka(failed, `Partition ${keyOf(failed)}`);
  return answers.map(({ offset }) => offset);
}

/** The offsets that can be had at once. */
export async function glanceAtOffsets(
  session: Session,
  partitions: readonly TopicPartition[],
  timestamp: Int64,
): Promise<PartitionMap<number>> {
  const answers = await askOffsets(session, partitions, timestamp, false, true);
  const offsets = new PartitionMap<number>();
  for (const answer of answers) if (answer.errorCode === ErrorCode.NONE) offsets.set(answer, answer.offset);
  return offsets;
}

/** Undefined for a position that names no place. */
export function checkPosition(position: Position | null | undefined, field: string): Position | undefined {
  if (!position) return undefined;
  const places = (["earliest", "latest", "offset", "timestampMs", "beforeEnd"] as const).filter(
    (place) => position[place] !== undefined,
  );
  if (places.length > 1) throw invalid(field, `give one place, not ${places.join(" and ")}.`);
  for (const place of places) {
    const value = position[place];
    if (value === false) throw invalid(`${field}.${place}`, "it must be true, or left out.");
    if (value !== undefined && value !== true) checkInt64(value, `${field}.${place}`);
  }
  return places.length === 0 ? undefined : position;
}

export async function resolvePosition(
  session: Session,
  partitions: readonly TopicPartition[],
  position: Position,
  committedOnly = false,
): Promise<PartitionOffset[]> {
  const at = (timestamp: Int64): Promise<number[]> =>
    offsetsAt(session, partitions, timestamp, committedOnly);
  const offsets = await offsetsOf(position, at);
  return partitions.map(({ topic, partition }, index) => ({
    topic,
    partition,
    offset: offsets[index] ?? position.offset ?? 0,
    metadata: "",
  }));
}

async function offsetsOf(
  { offset, earliest, timestampMs, beforeEnd }: Position,
  at: (timestamp: Int64) => Promise<number[]>,
): Promise<number[]> {
  if (offset !== undefined) return [];
  if (earliest) return at(EARLIEST);
  // The end is taken first, so that a record written between the two questions is not skipped.
  const ends = await at(LATEST);
  if (timestampMs !== undefined)
    return (await at(timestampMs)).map((found, index) => (found >= 0 ? found : (ends[index] ?? 0)));
  if (beforeEnd === undefined) return ends;
  return (await at(EARLIEST)).map((start, index) => Math.max(start, (ends[index] ?? 0) - beforeEnd));
}

/** The offsets that a group has, among the given partitions or else in every topic that the caller may describe. */
export async function committedOffsets(
  session: Session,
  group: string,
  among?: readonly TopicPartition[],
  requireStable = false,
): Promise<PartitionOffset[]> {
  const topics = among
    ? numbersByTopic(among).map(({ name, partitions }) => ({ name, partitionIndexes: partitions }))
    : null;
  const response = succeeded(
    await session.ask(OffsetFetch, { groupId: group, topics, requireStable }),
    groupSubject(group),
    "group",
  );
  return response.topics.flatMap(({ name, partitions }) =>
    partitions
      .map((entry) => succeeded(entry, `Partition ${name}-${entry.partitionIndex}`))
      .filter(({ committedOffset }) => committedOffset >= 0)
      .map((entry) => ({
        topic: name,
        partition: entry.partitionIndex,
        offset: entry.committedOffset,
        metadata: entry.metadata ?? "",
      })),
  );
}

export interface Seat {
  readonly memberId: string;
  readonly generation: number;
}

export const NO_SEAT: Seat = { memberId: "", generation: -1 };

export async function commitOffsets(
  session: Session,
  group: string,
  seat: Seat,
  offsets: readonly PartitionOffset[],
): Promise<void> {
  const topics = byTopic(offsets, ({ partition, offset, metadata }) => ({
    partitionIndex: partition,
    committedOffset: offset,
    committedLeaderEpoch: -1,
    committedMetadata: metadata,
  }));
  const response = await session.ask(
    OffsetCommit,
    { groupId: group, memberId: seat.memberId, generationIdOrMemberEpoch: seat.generation, topics },
    { leavesNoStray: true },
  );
  for (const { name, partitions } of response.topics) {
    for (const entry of partitions)
      succeeded(entry, `${groupSubject(group)}, partition ${name}-${entry.partitionIndex}`);
  }
}
