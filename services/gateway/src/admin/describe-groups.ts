import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { type DescribedGroup, DescribeGroups, ErrorCode, ListGroups } from "@millrace/protocol";
import { CoordinatorService, RpcError } from "@millrace/rpc";
import { CONSUMER_PROTOCOL, decodeAssignment } from "../consume/consumer-protocol.ts";
import { sendToAllBrokers } from "../kafka/all-brokers.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { availableOffsets, committedOffsets, groupSubject, LATEST } from "../kafka/offsets.ts";
import { failureOf, fromKafka, succeeded } from "../messages/errors.ts";
import { comparePartitions, compareText, keyOf } from "../messages/topic-partitions.ts";
import type { Group, GroupMember, GroupPartition, Rebalance, RequestOf } from "../messages/types.ts";
import { checkName } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";
import { lagOf, totalLag } from "./lag.ts";

export const REBALANCING_STATES = ["PreparingRebalance", "CompletingRebalance"];
const NO_SUCH_GROUP = "Dead";
const LAG_SECONDS_BUDGET_MS = 3000;
const COORDINATOR_TIMEOUT_MS = 3000;

function coordinatorOf({ image }: KafkaClient, group: string): number {
  const partitions = image.topics.get(OFFSETS_TOPIC)?.partitions ?? [];
  return partitions[internalPartitionFor(group, partitions.length)]?.coordinator ?? -1;
}

/** Null if no rebalance is under way, or the coordinator has just moved. */
export async function rebalanceOf(client: KafkaClient, groupId: string): Promise<Rebalance | null> {
  const address = client.image.members("coordinator").get(coordinatorOf(client, groupId))?.rpcAddress;
  if (address === undefined) return null;
  const { principal, clientAddress } = client.origin;
  try {
    const channel = client.link.channels.to(address);
    const { describeRebalance } = CoordinatorService;
    const request = { groupId, principal, clientAddress };
    const answer = await channel.call(describeRebalance, request, COORDINATOR_TIMEOUT_MS, client.signal);
    if (answer.errorCode !== ErrorCode.NONE || !REBALANCING_STATES.includes(answer.state)) return null;
    // Callers work out ages from these times, so they move from the coordinator's clock to ours.
    const skewMs = answer.nowMs > 0 ? client.clock.nowMs() - answer.nowMs : 0;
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
export async function findGroup(client: KafkaClient, name: string): Promise<DescribedGroup> {
  const { groups } = await client.request(DescribeGroups, { groups: [name] });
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

async function groupPartitionsOf(
  client: KafkaClient,
  name: string,
  members: readonly GroupMember[],
  deadlineMs: number,
): Promise<GroupPartition[]> {
  const byPartition = new Map<string, GroupPartition>();
  for (const { offset, ...at } of await committedOffsets(client, name)) {
    byPartition.set(keyOf(at), { ...at, committedOffset: offset, lag: null, memberId: "" });
  }
  for (const { memberId, partitions } of members) {
    for (const at of partitions)
      byPartition.set(keyOf(at), { ...at, lag: null, metadata: "", ...byPartition.get(keyOf(at)), memberId });
  }
  const sorted = [...byPartition.values()].sort(comparePartitions);
  const ends = await availableOffsets(client, sorted, LATEST);
  return mapConcurrently(sorted, async (at) => {
    const withEnd = { ...at, endOffset: ends.get(at) };
    return { ...withEnd, lag: await lagOf(client, withEnd, deadlineMs) };
  });
}

/** A group as a listing shows it. */
function summaryOf(client: KafkaClient, name: string, state: string, protocolType: string): Group {
  const noDetails = { assignor: "", members: [], lag: null, partitions: [], rebalance: null };
  return { name, state, protocolType, coordinatorId: coordinatorOf(client, name), ...noDetails };
}

async function detailsOf(client: KafkaClient, name: string, deadlineMs: number): Promise<Group | undefined> {
  const group = await findGroup(client, name);
  if (group.groupState === NO_SUCH_GROUP) return undefined;
  const members = membersOf(group);
  const [partitions, rebalance] = await Promise.all([
    groupPartitionsOf(client, name, members, deadlineMs),
    REBALANCING_STATES.includes(group.groupState) ? rebalanceOf(client, name) : null,
  ]);
  const summary = summaryOf(client, name, group.groupState, group.protocolType);
  return {
    ...summary,
    assignor: group.protocolData,
    members,
    lag: totalLag(partitions),
    partitions,
    rebalance,
  };
}

export const listGroups: Handler<"ListGroups"> = async (client, { states, includeDetails }) => {
  const responses = await sendToAllBrokers(client, ListGroups, { statesFilter: states }, "Listing groups");
  const listed = [
    ...new Map(responses.flatMap(({ groups }) => groups).map((group) => [group.groupId, group])).values(),
  ].sort((a, b) => compareText(a.groupId, b.groupId));
  const deadlineMs = client.clock.monotonicMs() + LAG_SECONDS_BUDGET_MS;
  const groups = await mapConcurrently(listed, async ({ groupId: name, groupState: state, protocolType }) => {
    // The right to describe the cluster lists groups that the caller may not look into.
    const details = includeDetails
      ? await detailsOf(client, name, deadlineMs).catch(skipIfHidden)
      : undefined;
    return details ?? summaryOf(client, name, state, protocolType);
  });
  return { groups };
};

function skipIfHidden(error: unknown): undefined {
  const { code } = failureOf(error);
  if (code === "PERMISSION_DENIED" || code === "INVALID_ARGUMENT") return undefined;
  throw error;
}

export async function describeGroup(
  client: KafkaClient,
  request: RequestOf<"DescribeGroup">,
): Promise<{ group: Group }> {
  const group = await detailsOf(client, request.group, client.clock.monotonicMs() + LAG_SECONDS_BUDGET_MS);
  if (group === undefined)
    throw fromKafka({ errorCode: ErrorCode.GROUP_ID_NOT_FOUND }, groupSubject(request.group), "group");
  return { group };
}
