import {
  ConsumerGroupDescribe,
  type ConsumerGroupDescribeResponse,
  ErrorCode,
  FEW_REPEATS,
  type Input,
  RepeatLimiter,
  ResourceType,
} from "@millrace/protocol";
import type { Assignment } from "../assignors/assignor.ts";
import type { ConsumerGroup } from "../groups/consumer/consumer-group.ts";
import { ownedPartitions } from "../groups/consumer/current-assignment.ts";
import { refusal } from "../groups/consumer/update-member.ts";
import type { AnyGroup } from "../groups/group-shard.ts";
import {
  type CallContext,
  checkGroup,
  DESCRIBE_GROUP,
  DESCRIBE_TOPIC,
  defineApi,
  may,
  NO_ROOM_FOR_REPLY,
} from "./context.ts";

type Described = Input<ConsumerGroupDescribeResponse["groups"][number]>;

const MemberType = { CLASSIC: 0, CONSUMER: 1 } as const;

export const consumerGroupDescribe = defineApi(
  ConsumerGroupDescribe,
  { versions: [0, 1], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context) => {
    const { caller, groups } = context;
    const repeats = new RepeatLimiter(FEW_REPEATS);
    const described = request.groupIds.map(async (groupId) => {
      const outcome =
        checkGroup(caller, DESCRIBE_GROUP, groupId) ??
        (await groups.run(groupId, (shard) => check(groupId, shard.groups.get(groupId), repeats, context)));
      if (typeof outcome === "number") return { groupId, errorCode: outcome };
      if (outcome.errorCode !== undefined || !request.includeAuthorizedOperations)
        return { groupId, ...outcome };
      return {
        groupId,
        ...outcome,
        authorizedOperations: caller.authorizedOperations(ResourceType.GROUP, groupId),
      };
    });
    return { groups: await Promise.all(described) };
  },
);

function check(
  groupId: string,
  group: AnyGroup | undefined,
  repeats: RepeatLimiter,
  { caller, account }: CallContext,
): Described | ErrorCode {
  if (group?.type !== "consumer") {
    const problem = group === undefined ? "not found" : "is not a consumer group";
    return refusal(ErrorCode.GROUP_ID_NOT_FOUND, `Group ${groupId} ${problem}.`);
  }
  // Members share a subscription in memory, but each has its own copy in the reply.
  const bytes = group.members
    .all()
    .reduce((sum, member) => sum + member.subscription.key.length, group.account.bytesOf("members"));
  if (repeats.isTooMany(group, bytes)) return ErrorCode.INVALID_REQUEST;
  if (!account.tryCharge(bytes)) return NO_ROOM_FOR_REPLY;
  const assignedTopics = new Set<string>();
  const described = describe(group, assignedTopics);
  if ([...assignedTopics].every((name) => may(caller, DESCRIBE_TOPIC, name))) return described;
  const message = "The group has described topic(s) that the client is not authorized to describe.";
  return refusal(ErrorCode.TOPIC_AUTHORIZATION_FAILED, message);
}

/** Adds the name of each topic that it shows an assignment of to the set. */
function describe(group: ConsumerGroup, assignedTopics: Set<string>): Described {
  const named = (assignment: Assignment) => ({
    topicPartitions: [...assignment].flatMap(([topicId, partitions]) => {
      const topicName = group.context.topics.byId(topicId)?.name;
      if (topicName === undefined) return [];
      assignedTopics.add(topicName);
      return [{ topicId, topicName, partitions: [...partitions] }];
    }),
  });
  return {
    groupState: group.state,
    groupEpoch: group.epoch,
    assignmentEpoch: group.target.epoch,
    assignorName: group.assignorName(),
    members: group.members.all().map(({ memberId, metadata, subscription, current, isClassic }) => ({
      memberId,
      instanceId: metadata.instanceId,
      rackId: metadata.rackId,
      memberEpoch: current.memberEpoch,
      clientId: metadata.clientId,
      clientHost: metadata.clientHost,
      subscribedTopicNames: [...subscription.names],
      subscribedTopicRegex: subscription.regex,
      assignment: named(ownedPartitions(current)),
      targetAssignment: named(group.target.of(memberId)),
      memberType: isClassic ? MemberType.CLASSIC : MemberType.CONSUMER,
    })),
  };
}
