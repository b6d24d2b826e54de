import { DeleteGroups, type Int64, OffsetDelete } from "@millrace/protocol";
import { checkName, checkSome } from "../checks.ts";
import { GatewayError, invalid, succeeded } from "../failure.ts";
import type { Answer, Asked, PartitionOffset, TopicPartition } from "../messages.ts";
import {
  checkPosition,
  commitOffsets,
  committedOffsets,
  EARLIEST,
  groupSubject,
  LATEST,
  NO_SEAT,
  offsetsAt,
  resolvePosition,
} from "../offsets.ts";
import { comparePartitions, keyOf, numbersByTopic } from "../partitions.ts";
import type { Session } from "../session.ts";
import { choosePartitions, findTopic } from "../topics.ts";
import { mapFew } from "../waiting.ts";
import { findGroup } from "./group-views.ts";

type Reset = Asked<"ResetOffsets">;

export async function deleteGroup(
  session: Session,
  { group }: Asked<"DeleteGroup">,
): Promise<Answer<"DeleteGroup">> {
  if (group === "") await findGroup(session, group);
  const { results } = await session.ask(DeleteGroups, { groupsNames: [group] }, { once: true });
  succeeded(results[0], groupSubject(group), "group");
  return {};
}

export async function deleteOffsets(
  session: Session,
  { group, topic, partitions }: Asked<"DeleteOffsets">,
): Promise<Answer<"DeleteOffsets">> {
  const groupId = checkName(group, "group");
  const chosen = choosePartitions(await findTopic(session, topic), partitions);
  const topics = [
    { name: topic, partitions: chosen.map(({ partition }) => ({ partitionIndex: partition })) },
  ];
  const response = succeeded(
    await session.ask(OffsetDelete, { groupId, topics }),
    groupSubject(group),
    "group",
  );
  for (const entry of response.topics.flatMap((each) => each.partitions))
    succeeded(entry, `Partition ${topic}-${entry.partitionIndex}`, "topic");
  return {};
}

async function scopeOf(
  session: Session,
  { topics, toOffsets }: Reset,
  committed: readonly PartitionOffset[],
): Promise<TopicPartition[]> {
  if (toOffsets && topics.length > 0) throw invalid("topics", "it does not go with toOffsets.");
  const field = toOffsets ? "toOffsets.offsets" : "topics";
  const selections = toOffsets ? numbersByTopic(checkSome(toOffsets.offsets, field)) : topics;
  if (selections.length === 0 && committed.length === 0)
    throw invalid("topics", "the group has no offsets, so name the topics.");
  const chosen = await mapFew(selections, async ({ topic, partitions }) =>
    choosePartitions(await findTopic(session, topic, field), partitions, field),
  );
  const scope = selections.length > 0 ? chosen.flat() : committed;
  return [...new Map(scope.map((at) => [keyOf(at), at])).values()].sort(comparePartitions);
}

async function targetsOf(
  session: Session,
  request: Reset,
  scope: readonly TopicPartition[],
  old: ReadonlyMap<string, Int64>,
): Promise<readonly Omit<PartitionOffset, "metadata">[]> {
  const { shiftBy, toOffsets } = request;
  const position = checkPosition(request.to, "to");
  if (position) return resolvePosition(session, scope, position);
  if (toOffsets) return toOffsets.offsets;
  if (shiftBy === undefined) throw invalid("target", "give to, shiftBy or toOffsets.");
  return scope.map((at) => {
    const offset = old.get(keyOf(at));
    if (offset !== undefined) return { ...at, offset: BigInt(offset) + BigInt(shiftBy) };
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `shiftBy: partition ${keyOf(at)} has no committed offset to shift.`,
      { field: "shiftBy" },
    );
  });
}

export async function resetOffsets(session: Session, request: Reset): Promise<Answer<"ResetOffsets">> {
  const { group, execute } = request;
  const memberCount = (await findGroup(session, group)).members.length;
  if (execute && memberCount > 0) {
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `${groupSubject(group)} has ${memberCount} active member(s). Stop them first.`,
      { field: "group" },
    );
  }
  const committed = await committedOffsets(session, group);
  const old = new Map(committed.map((entry) => [keyOf(entry), entry.offset]));
  const scope = await scopeOf(session, request, committed);
  const targets = new Map(
    (await targetsOf(session, request, scope, old)).map((entry) => [keyOf(entry), entry.offset]),
  );
  const [starts, ends] = await Promise.all([
    offsetsAt(session, scope, EARLIEST),
    offsetsAt(session, scope, LATEST),
  ]);
  const changes = scope.map(({ topic, partition }, index) => {
    const key = keyOf({ topic, partition });
    const [start = 0, endOffset = 0] = [starts[index], ends[index]];
    return {
      topic,
      partition,
      oldOffset: old.get(key),
      newOffset: Math.min(Math.max(Number(targets.get(key) ?? start), start), endOffset),
      endOffset,
    };
  });
  if (execute)
    await commitOffsets(
      session,
      group,
      NO_SEAT,
      changes.map((change) => ({ ...change, offset: change.newOffset, metadata: "" })),
    );
  return { changes, executed: execute, memberCount };
}
