import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { type DescribedGroup, DescribeGroups, ErrorCode, ListGroups } from "@millrace/protocol";
import { CoordinatorService, RpcError } from "@millrace/rpc";
import { checkName } from "../checks.ts";
import { CONSUMER_PROTOCOL, decodeAssignment } from "../consume/consumer-protocol.ts";
import { failureOf, fromKafka, succeeded } from "../failure.ts";
import type { Answer, Asked, Group, GroupMember, GroupPartition, Rebalance } from "../messages.ts";
import { committedOffsets, glanceAtOffsets, groupSubject, LATEST } from "../offsets.ts";
import { comparePartitions, compareText, keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";
import { mapFew } from "../waiting.ts";
import { askEveryBroker } from "./everywhere.ts";
import { lagOf, totalLag } from "./lag.ts";

export const REBALANCING_STATES = ["PreparingRebalance", "CompletingRebalance"];
const NO_SUCH_GROUP = "Dead";
const LAG_SECONDS_BUDGET_MS = 3000;
const COORDINATOR_TIMEOUT_MS = 3000;

function coordinatorOf({ image }: Session, group: string): number {
  const partitions = image.topics.get(OFFSETS_TOPIC)?.partitions ?? [];
  return partitions[internalPartitionFor(group, partitions.length)]?.coordinator ?? -1;
}

/** Null if no rebalance is under way, or the coordinator has just moved. */
export async function rebalanceOf(session: Session, groupId: string): Promise<Rebalance | null> {
  const address = session.image.members("coordinator").get(coordinatorOf(session, groupId))?.rpcAddress;
  if (address === undefined) return null;
  const { principal, clientAddress } = session.origin;
  try {
    const channel = session.core.link.channels.to(address);
    const answer = await channel.call(
      CoordinatorService.describeRebalance,
      { groupId, principal, clientAddress },
      COORDINATOR_TIMEOUT_MS,
      session.signal,
    );
    if (answer.errorCode !== ErrorCode.NONE || !REBALANCING_STATES.includes(answer.state)) return null;
    // Callers work out ages from these times, so they move from the coordinator's clock to ours.
    const skewMs = answer.nowMs > 0 ? session.clock.nowMs() - answer.nowMs : 0;
    const known = (timeMs: number): number | undefined => (timeMs < 0 ? undefined : timeMs + skewMs);
    const awaited = answer.awaited.map(({ groupInstanceId, lastHeardMs, ...member }) => ({
      ...member,
      instanceId: groupInstanceId,
      lastHeardMs: known(lastHeardMs),
    }));
    return {
      startedMs: known(answer.startedMs) ?? known(answer.stateSinceMs),
      reason: answer.reason,
      awaited,
    };
  } catch (error) {
    if (error instanceof RpcError) return null;
    throw error;
  }
}

/** One that does not exist comes back as Dead. A name may be empty only if a Kafka client has committed under it. */
export async function findGroup(session: Session, name: string): Promise<DescribedGroup> {
  const { groups } = await session.ask(DescribeGroups, { groups: [name] });
  const group = succeeded(groups[0], groupSubject(name), "group");
  if (group.groupState === NO_SUCH_GROUP) checkName(name, "group");
  return group;
}

function membersOf({ members, protocolType }: DescribedGroup): GroupMember[] {
  return members.map((member) => ({
    memberId: member.memberId,
    instanceId: member.groupInstanceId ?? "",
    clientId: member.clientId,
    clientHost: member.clientHost,
    partitions:
      protocolType === CONSUMER_PROTOCOL
        ? decodeAssignment(member.memberAssignment).sort(comparePartitions)
        : [],
  }));
}

async function placesOf(
  session: Session,
  name: string,
  members: readonly GroupMember[],
  deadlineMs: number,
): Promise<GroupPartition[]> {
  const places = new Map<string, GroupPartition>();
  for (const { offset, ...at } of await committedOffsets(session, name)) {
    places.set(keyOf(at), { ...at, committedOffset: offset, lag: null, memberId: "" });
  }
  for (const { memberId, partitions } of members) {
    for (const at of partitions)
      places.set(keyOf(at), { ...at, lag: null, metadata: "", ...places.get(keyOf(at)), memberId });
  }
  const sorted = [...places.values()].sort(comparePartitions);
  const ends = await glanceAtOffsets(session, sorted, LATEST);
  return mapFew(sorted, async (place) => {
    const withEnd = { ...place, endOffset: ends.get(place) };
    return { ...withEnd, lag: await lagOf(session, withEnd, deadlineMs) };
  });
}

async function detailsOf(session: Session, name: string, deadlineMs: number): Promise<Group | undefined> {
  const group = await findGroup(session, name);
  if (group.groupState === NO_SUCH_GROUP) return undefined;
  const members = membersOf(group);
  const [partitions, rebalance] = await Promise.all([
    placesOf(session, name, members, deadlineMs),
    REBALANCING_STATES.includes(group.groupState) ? rebalanceOf(session, name) : null,
  ]);
  const { groupState: state, protocolType, protocolData: assignor } = group;
  return {
    name,
    state,
    protocolType,
    assignor,
    members,
    lag: totalLag(partitions),
    partitions,
    coordinatorId: coordinatorOf(session, name),
    rebalance,
  };
}

export async function listGroups(
  session: Session,
  { states, includeDetails }: Asked<"ListGroups">,
): Promise<Answer<"ListGroups">> {
  const shares = await askEveryBroker(session, ListGroups, { statesFilter: states }, "Listing groups");
  const listed = [
    ...new Map(shares.flatMap(({ groups }) => groups).map((group) => [group.groupId, group])).values(),
  ].sort((a, b) => compareText(a.groupId, b.groupId));
  const deadlineMs = session.clock.monotonicMs() + LAG_SECONDS_BUDGET_MS;
  const groups = await mapFew(listed, async ({ groupId: name, groupState: state, protocolType }) => {
    const brief = {
      name,
      state,
      protocolType,
      assignor: "",
      members: [],
      lag: null,
      partitions: [],
      coordinatorId: coordinatorOf(session, name),
      rebalance: null,
    };
    // The right to describe the cluster lists groups that the caller may not look into.
    const details = includeDetails
      ? await detailsOf(session, name, deadlineMs).catch(skipIfHidden)
      : undefined;
    return details ?? brief;
  });
  return { groups };
}

function skipIfHidden(error: unknown): undefined {
  const { code } = failureOf(error);
  if (code === "PERMISSION_DENIED" || code === "INVALID_ARGUMENT") return undefined;
  throw error;
}

export async function describeGroup(
  session: Session,
  request: Asked<"DescribeGroup">,
): Promise<{ group: Group }> {
  const group = await detailsOf(session, request.group, session.clock.monotonicMs() + LAG_SECONDS_BUDGET_MS);
  if (group === undefined)
    throw fromKafka({ errorCode: ErrorCode.GROUP_ID_NOT_FOUND }, groupSubject(request.group), "group");
  return { group };
}
