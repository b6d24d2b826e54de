import type { Topic } from "@millrace/metadata";
import { AlterShareGroupOffsets, ErrorCode } from "@millrace/protocol";
import { NO_MEMORY } from "../groups/share/heartbeat.ts";
import { changeShareGroup, type StateChange } from "./change-share-group.ts";
import { checkGroup, defineApi, partitionCheck, READ_GROUP, READ_TOPIC } from "./context.ts";

/** Creates the group if there is none, so that its start can be set before its first member joins. */
export const alterShareGroupOffsets = defineApi(
  AlterShareGroupOffsets,
  { versions: [0, 0], access: [READ_GROUP, READ_TOPIC] },
  async ({ groupId, topics }, context) => {
    const { caller, image } = context;
    const errorCode = checkGroup(caller, READ_GROUP, groupId);
    if (errorCode !== undefined) return { errorCode };
    const changes = new Map<string, StateChange>();
    const changed = new Set<Topic>();
    const responses = topics.map(({ topicName, partitions: requested }) => {
      const check = partitionCheck(context, READ_TOPIC, topicName);
      const topic = image.topics.get(topicName);
      const partitions = requested.map(({ partitionIndex: partition, startOffset }) => {
        const errorCode = check(partition) || (startOffset < -1 ? ErrorCode.INVALID_REQUEST : ErrorCode.NONE);
        if (topic !== undefined && errorCode === ErrorCode.NONE) {
          changes.set(`${topic.id}:${partition}`, {
            key: { groupId, topicId: topic.id, partition },
            startOffset,
          });
          changed.add(topic);
        }
        return { partitionIndex: partition, errorCode };
      });
      return { topicName, topicId: topic && changed.has(topic) ? topic.id : undefined, partitions };
    });
    const refused = await changeShareGroup(context, groupId, {
      find: (shard) => shard.openShareGroup(groupId),
      plan: (group) => (group.addStateTopics([...changed]) ? [...changes.values()] : NO_MEMORY),
    });
    if (refused !== undefined) return refused;
    caller.audit("AlterShareGroupOffsets", { groupId, topics: [...changed].map(({ name }) => name) });
    return { responses };
  },
);
