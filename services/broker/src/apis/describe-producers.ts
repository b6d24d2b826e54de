import { topicNameProblem } from "@millrace/metadata";
import { DescribeProducers, ErrorCode, Operation, Repeats, ResourceType } from "@millrace/protocol";
import { leadersOf } from "../cluster/leaders.ts";
import { defineApi } from "../requests/exchange.ts";

const access = { operation: Operation.READ, resource: ResourceType.TOPIC };

export const describeProducers = defineApi(
  DescribeProducers,
  { versions: [0, 0], access },
  (request, exchange) => {
    const repeats = new Repeats();
    const topics = request.topics.map(({ name, partitionIndexes }) => {
      const isValid = topicNameProblem(name) === undefined;
      const leaderOf = leadersOf(exchange, Operation.READ, name);
      const partitions = partitionIndexes.map((partitionIndex) => {
        const leader = isValid ? leaderOf(partitionIndex) : ErrorCode.INVALID_TOPIC_EXCEPTION;
        let log = typeof leader === "number" ? leader : leader.log;
        // A follower knows its producers too, and the tools can ask one by its broker id.
        if (log === ErrorCode.NOT_LEADER_OR_FOLLOWER)
          log = exchange.broker.replicas.log(name, partitionIndex) ?? log;
        if (typeof log === "number") return { partitionIndex, errorCode: log };
        if (repeats.isTooMany(log)) return { partitionIndex, errorCode: ErrorCode.INVALID_REQUEST };
        return { partitionIndex, activeProducers: log.activeProducers() };
      });
      return { name, partitions };
    });
    return { topics };
  },
);
