import { topicNameProblem } from "@millrace/metadata";
import { DescribeProducers, ErrorCode, Operation, RepeatLimiter, ResourceType } from "@millrace/protocol";
import { defineApi, leadersOf } from "./request-context.ts";

const access = { operation: Operation.READ, resource: ResourceType.TOPIC };

/** Once a reply has this many, it takes no more partitions. One partition is always given whole. */
const MAX_PRODUCERS = 200_000;
const PRODUCER_BYTES = 37;

const TOO_MANY = {
  errorCode: ErrorCode.INVALID_REQUEST,
  errorMessage: "The reply would list too many producers. Ask for fewer partitions, and for each only once.",
};

export const describeProducers = defineApi(
  DescribeProducers,
  { versions: [0, 0], access },
  (request, context) => {
    const repeats = new RepeatLimiter();
    const counts = new Map<object, number>();
    let total = 0;
    const topics = request.topics.map(({ name, partitionIndexes }) => {
      const isValid = topicNameProblem(name) === undefined;
      const leaderOf = leadersOf(context, Operation.READ, name);
      const partitions = partitionIndexes.map((partitionIndex) => {
        const leader = isValid ? leaderOf(partitionIndex) : ErrorCode.INVALID_TOPIC_EXCEPTION;
        let log = typeof leader === "number" ? leader : leader.log;
        // A follower knows its producers too, and the tools can ask one by its broker id.
        if (log === ErrorCode.NOT_LEADER_OR_FOLLOWER)
          log = context.broker.replicas.log(name, partitionIndex) ?? log;
        if (typeof log === "number") return { partitionIndex, errorCode: log };
        if (total >= MAX_PRODUCERS || repeats.isTooMany(log, (counts.get(log) ?? 0) * PRODUCER_BYTES)) {
          return { partitionIndex, ...TOO_MANY };
        }
        const activeProducers = log.activeProducers();
        counts.set(log, activeProducers.length);
        total += activeProducers.length;
        return { partitionIndex, activeProducers };
      });
      return { name, partitions };
    });
    return { topics };
  },
);
