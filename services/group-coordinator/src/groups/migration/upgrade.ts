import type { TopicId } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { Assignment } from "../../assignors/assignor.ts";
import type { ClassicGroup } from "../classic/classic-group.ts";
import type { Member } from "../classic/member.ts";
import type { ClassicGroupEntry } from "../classic/records.ts";
import { CONSUMER_PROTOCOL } from "../classic/subscriptions.ts";
import type { ConsumerGroupContext } from "../consumer/consumer-group.ts";
import { atEpoch, UNASSIGNED } from "../consumer/current-assignment.ts";
import { ConsumerEntries } from "../consumer/entries.ts";
import type { ConsumerGroupEntry } from "../consumer/records.ts";
import { type Refusal, refusal } from "../consumer/update-member.ts";
import { subscriptionOf } from "../modern/subscriptions.ts";
import { INITIAL_EPOCH } from "../modern/target-assignment.ts";
import { byTopicId, decodeAssignment, decodeSubscription } from "./embedded-protocol.ts";

export function cannotUpgrade(groupId: string, reason: string): Refusal {
  const message = `Cannot upgrade classic group ${groupId} to consumer group because ${reason}.`;
  return refusal(ErrorCode.GROUP_ID_NOT_FOUND, message);
}

/** The records that turn a classic group into a consumer group in which every member keeps what it has. */
export function upgradeEntries(
  group: ClassicGroup,
  { settings, topics }: ConsumerGroupContext,
): (ClassicGroupEntry | ConsumerGroupEntry)[] | Refusal {
  const { groupId } = group;
  const entries = new ConsumerEntries(groupId);
  const tombstone = { kind: "group", groupId, value: null } as const;
  if (group.members.size === 0) return [tombstone, entries.groupEpoch(INITIAL_EPOCH, 0)];

  if (!["bidirectional", "upgrade"].includes(settings["group.consumer.migration.policy"])) {
    return cannotUpgrade(groupId, "online upgrade is disabled");
  }
  if (group.protocolType !== CONSUMER_PROTOCOL) {
    return cannotUpgrade(groupId, "the group does not use the consumer embedded protocol");
  }
  if (group.members.size > settings["group.consumer.max.size"]) {
    return cannotUpgrade(groupId, "the group size exceeds the consumer group maximum size");
  }

  const members = [];
  const protocolName = group.members.selectProtocol();
  const claimed = new Claims();
  for (const member of group.members.all()) {
    const subscription = decodeSubscription(member.metadataFor(protocolName));
    const assignment = decodeAssignment(member.assignment);
    if (subscription === undefined || assignment === undefined) {
      return cannotUpgrade(groupId, "the embedded consumer protocol is malformed");
    }
    if (assignment.userData?.length) {
      const advice =
        "Please refer to the documentation or switch to a default assignor before re-attempting the upgrade";
      return cannotUpgrade(groupId, `an unsupported custom assignor is in use. ${advice}`);
    }
    claimed.add(member, byTopicId(assignment.assignedPartitions, topics));
    members.push({ member, subscription });
  }
  // In a cooperative rebalance, a member goes on reading partitions that no assignment gives it just then.
  for (const { member, subscription } of members)
    claimed.add(member, byTopicId(subscription.ownedPartitions, topics));

  const epoch = Math.max(group.generationId, INITIAL_EPOCH);
  const allTopics = new Set(members.flatMap(({ subscription }) => subscription.topics));
  // The classic assignment is not a whole target unless the group was stable.
  const groupEpoch = group.state === "Stable" ? epoch : epoch + 1;
  return [
    tombstone,
    entries.groupEpoch(groupEpoch, topics.hashOf(allTopics)),
    entries.targetEpoch(epoch, 0),
    ...members.flatMap(({ member, subscription }) => {
      const { memberId, groupInstanceId: instanceId } = member;
      const { clientId, clientHost, rebalanceTimeoutMs, sessionTimeoutMs, protocols } = member.profile;
      const classic = { sessionTimeoutMs, supportedProtocols: protocols };
      const rackId = subscription.rackId || null;
      const metadata = {
        instanceId,
        rackId,
        clientId,
        clientHost,
        rebalanceTimeoutMs,
        serverAssignor: null,
        classic,
      };
      const assignment = claimed.of(member);
      const epochs = { memberEpoch: epoch, previousMemberEpoch: epoch };
      return [
        entries.member(memberId, metadata, subscriptionOf(subscription.topics)),
        entries.target(memberId, assignment),
        entries.current(memberId, { ...UNASSIGNED, ...epochs, assigned: atEpoch(assignment, epoch) }),
      ];
    }),
  ];
}

/** Gives each partition to the first member that claims it. */
class Claims {
  readonly #taken = new Set<string>();
  readonly #byMember = new Map<Member, Map<TopicId, number[]>>();

  add(member: Member, assignment: Assignment): void {
    const own = this.#byMember.get(member) ?? new Map<TopicId, number[]>();
    this.#byMember.set(member, own);
    for (const [topicId, partitions] of assignment) {
      const free = partitions.filter((partition) => !this.#taken.has(topicId + partition));
      for (const partition of free) this.#taken.add(topicId + partition);
      if (free.length > 0)
        own.set(
          topicId,
          [...(own.get(topicId) ?? []), ...free].sort((a, b) => a - b),
        );
    }
  }

  of(member: Member): Assignment {
    return this.#byMember.get(member) ?? new Map();
  }
}
