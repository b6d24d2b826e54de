import type { TopicId, TopicPartition } from "@millrace/metadata";
import { ErrorCode, ZERO_UUID } from "@millrace/protocol";
import { type CallContext, partitionCheck, READ_TOPIC } from "./context.ts";

interface Indexed {
  readonly partitionIndex: number;
}

/** The reply to a call about the offsets of many partitions, some of which may be refused beforehand. */
export class PartitionResults<Requested extends Indexed> {
  /** One entry for each partition that was asked for, in the request's order. */
  readonly topics: { name: string; topicId: TopicId; partitions: (Indexed & { errorCode: ErrorCode })[] }[];
  /** Those that exist, and that the caller may read. */
  readonly accepted: (TopicPartition & { readonly topicId: TopicId; readonly requested: Requested })[] = [];
  readonly #acceptedResults: { errorCode: ErrorCode }[] = [];

  constructor(
    context: CallContext,
    topics: readonly { name: string; topicId?: TopicId; partitions: readonly Requested[] }[],
    usesTopicIds = false,
  ) {
    this.topics = topics.map(({ name: given, topicId: givenId = ZERO_UUID, partitions }) => {
      const found = usesTopicIds ? context.image.topicById(givenId) : { id: ZERO_UUID, name: given };
      const { id: topicId, name } = found ?? { id: givenId, name: "" };
      const check = found ? partitionCheck(context, READ_TOPIC, name) : () => ErrorCode.UNKNOWN_TOPIC_ID;
      const results = partitions.map((requested) => {
        const { partitionIndex } = requested;
        const result = { partitionIndex, errorCode: check(partitionIndex) };
        if (result.errorCode === ErrorCode.NONE) {
          this.accepted.push({ topic: name, topicId, partition: partitionIndex, requested });
          this.#acceptedResults.push(result);
        }
        return result;
      });
      return { name, topicId, partitions: results };
    });
  }

  /** Takes one code for all the accepted partitions, or one for each. */
  complete(outcome: ErrorCode | readonly ErrorCode[], translate = (code: ErrorCode) => code): this {
    this.#acceptedResults.forEach((result, i) => {
      const code = typeof outcome === "number" ? outcome : outcome[i];
      result.errorCode = translate(code ?? ErrorCode.NOT_COORDINATOR);
    });
    return this;
  }
}
