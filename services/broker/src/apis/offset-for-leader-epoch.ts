import { OffsetForLeaderEpoch, Operation, ResourceType } from "@millrace/protocol";
import { leadersOf } from "../cluster/leaders.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC };

export const offsetForLeaderEpoch = defineApi(
  OffsetForLeaderEpoch,
  { versions: [0, 4], access },
  (request, exchange) => ({
    topics: request.topics.map(({ topic, partitions }) => {
      const leaderOf = leadersOf(exchange, Operation.DESCRIBE, topic);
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
