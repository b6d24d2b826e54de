import { DeleteShareGroupOffsets, ErrorCode } from "@millrace/protocol";
import type { NamedPartitions } from "../groups/share/records.ts";
import { changeShareGroup, deletionsOf } from "./change-share-group.ts";
import { checkGroup, DELETE_GROUP, defineApi, may, READ_TOPIC } from "./context.ts";

export const deleteShareGroupOffsets = defineApi(
  DeleteShareGroupOffsets,
  { versions: [0, 0], access: [DELETE_GROUP, READ_TOPIC] },
  async ({ groupId, topics }, context) => {
    const { caller, image } = context;
    const errorCode = checkGroup(caller, DELETE_GROUP, groupId);
    if (errorCode !== undefined) return { errorCode };
    const allowed = new Set(
      topics.map(({ topicName }) => topicName).filter((name) => may(caller, READ_TOPIC, name)),
    );
    const deleted = new Map<string, NamedPartitions>();
    const refused = await changeShareGroup(context, groupId, {
      find: (shard) => shard.findShareGroup(groupId),
      plan({ stateTopics }) {
        for (const name of allowed) {
          const topic = stateTopics.get(image.topics.get(name)?.id ?? "");
          if (topic !== undefined) deleted.set(name, topic);
        }
        return deletionsOf(groupId, deleted.values());
      },
      finish: (group) => group.removeStateTopics(({ topicName }) => deleted.has(topicName)),
    });
    if (refused !== undefined) return refused;
    caller.audit("DeleteShareGroupOffsets", { groupId, topics: [...deleted.keys()] });
    const responses = topics.map(({ topicName }) => {
      if (!allowed.has(topicName)) return { topicName, errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
      const topicId = deleted.get(topicName)?.topicId;
      if (topicId !== undefined) return { topicName, topicId };
      const errorMessage = "The group has no offsets for this topic.";
      return { topicName, errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION, errorMessage };
    });
    return { responses };
  },
);
