import {
  ErrorCode,
  FEW_REPEATS,
  type Input,
  RepeatLimiter,
  ResourceType,
  ShareGroupDescribe,
  type ShareGroupDescribeResponse,
} from "@millrace/protocol";
import { isRefusal, refusal } from "../groups/consumer/update-member.ts";
import type { ShareGroup } from "../groups/share/share-group.ts";
import {
  type CallContext,
  checkGroup,
  DESCRIBE_GROUP,
  DESCRIBE_TOPIC,
  defineApi,
  may,
  NO_ROOM_FOR_REPLY,
} from "./context.ts";

type Described = Input<ShareGroupDescribeResponse["groups"][number]>;

export const shareGroupDescribe = defineApi(
  ShareGroupDescribe,
  { versions: [1, 1], access: [DESCRIBE_GROUP, DESCRIBE_TOPIC] },
  async (request, context) => {
    const { caller, groups } = context;
    const repeats = new RepeatLimiter(FEW_REPEATS);
    const described = request.groupIds.map(async (groupId) => {
      const outcome =
        checkGroup(caller, DESCRIBE_GROUP, groupId) ??
        (await groups.run(groupId, (shard): Described | ErrorCode => {
          const group = shard.findShareGroup(groupId);
          return isRefusal(group) ? group : describe(group, repeats, context);
        }));
      if (typeof outcome === "number") return { groupId, errorCode: outcome };
      if (outcome.errorCode !== undefined || !request.includeAuthorizedOperations)
        return { groupId, ...outcome };
      const authorizedOperations = caller.authorizedOperations(ResourceType.GROUP, groupId);
      return { groupId, ...outcome, authorizedOperations };
    });
    return { groups: await Promise.all(described) };
  },
);

function describe(
  group: ShareGroup,
  repeats: RepeatLimiter,
  { caller, account, image }: CallContext,
): Described | ErrorCode {
  const all = [...group.members.values()];
  const bytes = all.reduce(
    (sum, member) => sum + member.subscription.key.length,
    group.account.bytesOf("members"),
  );
  if (repeats.isTooMany(group, bytes)) return ErrorCode.INVALID_REQUEST;
  if (!account.tryCharge(bytes)) return NO_ROOM_FOR_REPLY;
  const assignedTopics = new Set<string>();
  const members = all.map(({ memberId, memberEpoch, metadata, subscription, assigned }) => {
    const topicPartitions = [...assigned].flatMap(([topicId, partitions]) => {
      const topicName = image.topicById(topicId)?.name;
      if (topicName === undefined) return [];
      assignedTopics.add(topicName);
      return [{ topicId, topicName, partitions }];
    });
    const subscribedTopicNames = [...subscription.names];
    return { memberId, memberEpoch, ...metadata, subscribedTopicNames, assignment: { topicPartitions } };
  });
  if (![...assignedTopics].every((name) => may(caller, DESCRIBE_TOPIC, name))) {
    const message = "The group has described topic(s) that the client is not authorized to describe.";
    return refusal(ErrorCode.TOPIC_AUTHORIZATION_FAILED, message);
  }
  const { state: groupState, epoch: groupEpoch, target } = group;
  return { groupState, groupEpoch, assignmentEpoch: target.epoch, assignorName: "simple", members };
}
