import { NO_BYTES } from "../classic/member.ts";
import type { ClassicGroupEntry, StoredMember } from "../classic/records.ts";
import { CONSUMER_PROTOCOL } from "../classic/subscriptions.ts";
import type { ConsumerGroup } from "../consumer/consumer-group.ts";
import type { ConsumerMember } from "../consumer/member-table.ts";
import type { ConsumerGroupEntry } from "../consumer/records.ts";
import { encodeAssignment } from "./embedded-protocol.ts";

export function protocolOf({ metadata }: ConsumerMember, name: string): Buffer | undefined {
  return metadata.classic?.supportedProtocols.find((protocol) => protocol.name === name)?.metadata;
}

/**
 * The records that turn a consumer group back into a classic one, once only classic members remain. That waits
 * until they share an epoch, since a member of another generation would be fenced and lose its partitions.
 */
export function downgradeEntries(
  group: ConsumerGroup,
): (ClassicGroupEntry | ConsumerGroupEntry)[] | undefined {
  const { settings, clock, topics } = group.context;
  const { size, classicCount } = group.members;
  if (classicCount < size || size > settings["group.max.size"]) return undefined;
  if (!["bidirectional", "downgrade"].includes(settings["group.consumer.migration.policy"])) return undefined;
  const members = group.members.all();
  const [first] = members;
  if (first === undefined) return undefined;
  const generationId = first.current.memberEpoch;
  if (members.some(({ current }) => current.memberEpoch !== generationId)) return undefined;
  const protocolName = first.metadata.classic?.supportedProtocols.find(({ name }) =>
    members.every((member) => protocolOf(member, name) !== undefined),
  )?.name;
  if (protocolName === undefined) return undefined;

  const stored = members.map((member): StoredMember => {
    const { instanceId, clientId, clientHost, rebalanceTimeoutMs, classic } = member.metadata;
    return {
      memberId: member.memberId,
      groupInstanceId: instanceId,
      clientId,
      clientHost,
      rebalanceTimeoutMs,
      sessionTimeoutMs: classic?.sessionTimeoutMs ?? 0,
      subscription: protocolOf(member, protocolName) ?? NO_BYTES,
      assignment: encodeAssignment(member, topics),
    };
  });
  // With no leader, the group rebalances as soon as it is resumed, here or after a failover.
  const value = {
    protocolType: CONSUMER_PROTOCOL,
    generationId,
    protocolName,
    leaderId: null,
    stateTimestampMs: clock.nowMs(),
    members: stored,
  };
  return [...group.tombstones(), { kind: "group", groupId: group.groupId, value }];
}
