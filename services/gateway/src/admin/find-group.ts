import {
  ConsumerGroupDescribe,
  type ConsumerGroupDescribeResponseAssignment,
  type ConsumerGroupDescribeResponseMember,
  DescribeGroups,
  ErrorCode,
} from "@millrace/protocol";
import { CONSUMER_PROTOCOL, decodeAssignment, decodeSubscription } from "../consume/consumer-protocol.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { groupSubject } from "../kafka/offsets.ts";
import { succeeded } from "../messages/errors.ts";
import { comparePartitions, compareText } from "../messages/topic-partitions.ts";
import type { Group, GroupMember, TopicPartition } from "../messages/types.ts";
import { checkName } from "../messages/validation.ts";

/** What DescribeGroups says of a group that does not exist, or that is not classic. */
const DEAD = "Dead";
const CLASSIC_MEMBER_TYPE = 0;

/** What the coordinator knows of a group of either type. */
export type FoundGroup = Pick<
  Group,
  "type" | "state" | "protocolType" | "assignor" | "members" | "epoch" | "assignmentEpoch"
>;

/** Undefined if there is none. A name may be empty only if a Kafka client has committed under it. */
export async function findGroup(client: KafkaClient, name: string): Promise<FoundGroup | undefined> {
  const classic = await findClassicGroup(client, name);
  if (classic !== undefined) return classic;
  checkName(name, "group");
  if (!client.image.hasFeature("group.version")) return undefined;
  // The group may turn classic again between the two questions.
  return (await findConsumerGroup(client, name)) ?? findClassicGroup(client, name);
}

async function findClassicGroup(client: KafkaClient, name: string): Promise<FoundGroup | undefined> {
  const { groups } = await client.request(DescribeGroups, { groups: [name] });
  const { groupState, protocolType, protocolData, members } = succeeded(
    groups[0],
    groupSubject(name),
    "group",
  );
  if (groupState === DEAD) return undefined;
  const hasConsumers = protocolType === CONSUMER_PROTOCOL;
  return {
    type: "classic",
    state: groupState,
    protocolType,
    assignor: protocolData,
    members: members.map((member) => ({
      memberId: member.memberId,
      instanceId: member.groupInstanceId ?? "",
      clientId: member.clientId,
      clientHost: member.clientHost,
      type: "classic",
      partitions: hasConsumers ? decodeAssignment(member.memberAssignment).sort(comparePartitions) : [],
      targetPartitions: [],
      topics: hasConsumers ? decodeSubscription(member.memberMetadata).topics.toSorted(compareText) : [],
      topicPattern: "",
    })),
  };
}

async function findConsumerGroup(client: KafkaClient, name: string): Promise<FoundGroup | undefined> {
  const [described] = (await client.request(ConsumerGroupDescribe, { groupIds: [name] })).groups;
  if (described?.errorCode === ErrorCode.GROUP_ID_NOT_FOUND) return undefined;
  const group = succeeded(described, groupSubject(name), "group");
  return {
    type: "consumer",
    state: group.groupState,
    protocolType: CONSUMER_PROTOCOL,
    assignor: group.assignorName,
    epoch: group.groupEpoch,
    assignmentEpoch: group.assignmentEpoch,
    members: group.members.map(consumerMemberOf),
  };
}

function consumerMemberOf(member: ConsumerGroupDescribeResponseMember): GroupMember {
  return {
    memberId: member.memberId,
    instanceId: member.instanceId ?? "",
    clientId: member.clientId,
    clientHost: member.clientHost,
    type: member.memberType === CLASSIC_MEMBER_TYPE ? "classic" : "consumer",
    epoch: member.memberEpoch,
    partitions: partitionsOf(member.assignment),
    targetPartitions: partitionsOf(member.targetAssignment),
    topics: member.subscribedTopicNames.toSorted(compareText),
    topicPattern: member.subscribedTopicRegex ?? "",
  };
}

function partitionsOf({ topicPartitions }: ConsumerGroupDescribeResponseAssignment): TopicPartition[] {
  return topicPartitions
    .flatMap(({ topicName: topic, partitions }) => partitions.map((partition) => ({ topic, partition })))
    .sort(comparePartitions);
}
