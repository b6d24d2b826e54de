import { OffsetForLeaderEpoch, Operation, ResourceType } from "@millrace/protocol";
import { defineApi, leadersOf } from "./request-context.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC };

export const offsetForLeaderEpoch = defineApi(
  OffsetForLeaderEpoch,
  { versions: [0, 4], access },
  (request, context) => ({
    topics: request.topics.map(({ topic, partitions }) => {
      const leaderOf = leadersOf(context, Operation.DESCRIBE, topic);
      return {
        topic,
        partitions: partitions.map(({ partition, currentLeaderEpoch, leaderEpoch }) => {
          const leader = leaderOf(partition, currentLeaderEpoch);
          if (typeof leader === "number") return { partition, errorCode: leader };
          const { epoch, endOffset } = leader.log.endOffsetForEpoch(leaderEpoch);
          return { partition, leaderEpoch: epoch, endOffset };
        }),
      };
    }),
  }),
);
