import { internalPartitionFor, OFFSETS_TOPIC } from "@millrace/metadata";
import { ErrorCode, type ListedGroup, ListGroups } from "@millrace/protocol";
import { CoordinatorService, RpcError } from "@millrace/rpc";
import { sendToAllBrokers } from "../kafka/all-brokers.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { availableOffsets, committedOffsets, groupSubject, LATEST } from "../kafka/offsets.ts";
import { failureOf, fromKafka } from "../messages/errors.ts";
import { comparePartitions, compareText, keyOf } from "../messages/topic-partitions.ts";
import type { Group, GroupMember, GroupPartition, Rebalance, RequestOf } from "../messages/types.ts";
import { findGroup } from "./find-group.ts";
import { lagOf, totalLag } from "./lag.ts";

/** Two of a classic group, and two of a consumer group. */
export const REBALANCING_STATES = ["PreparingRebalance", "CompletingRebalance", "Assigning", "Reconciling"];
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
function summaryOf(
  client: KafkaClient,
  { groupId: name, groupState, groupType, protocolType }: ListedGroup,
): Group {
  const noDetails = { assignor: "", members: [], lag: null, partitions: [], rebalance: null };
  const coordinatorId = coordinatorOf(client, name);
  return { name, state: groupState, type: groupType, protocolType, coordinatorId, ...noDetails };
}

async function detailsOf(client: KafkaClient, name: string, deadlineMs: number): Promise<Group | undefined> {
  const group = await findGroup(client, name);
  if (group === undefined) return undefined;
  const [partitions, rebalance] = await Promise.all([
    groupPartitionsOf(client, name, group.members, deadlineMs),
    REBALANCING_STATES.includes(group.state) ? rebalanceOf(client, name) : null,
  ]);
  const coordinatorId = coordinatorOf(client, name);
  return { name, ...group, coordinatorId, lag: totalLag(partitions), partitions, rebalance };
}

export async function listGroups(
  client: KafkaClient,
  { states = [], types = [], includeDetails = false }: Partial<RequestOf<"ListGroups">>,
): Promise<{ groups: Group[] }> {
  const filters = { statesFilter: states, typesFilter: types };
  const responses = await sendToAllBrokers(client, ListGroups, filters, "Listing groups");
  const listed = [
    ...new Map(responses.flatMap(({ groups }) => groups).map((group) => [group.groupId, group])).values(),
  ]
    // A share group has no committed offsets, so it would look like a consumer group with no lag.
    .filter(({ groupType }) => groupType !== "share")
    .sort((a, b) => compareText(a.groupId, b.groupId));
  const deadlineMs = client.clock.monotonicMs() + LAG_SECONDS_BUDGET_MS;
  const groups = await mapConcurrently(listed, async (group) => {
    // The right to describe the cluster lists groups that the caller may not look into.
    const details = includeDetails
      ? await detailsOf(client, group.groupId, deadlineMs).catch(skipIfHidden)
      : undefined;
    return details ?? summaryOf(client, group);
  });
  return { groups };
}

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
