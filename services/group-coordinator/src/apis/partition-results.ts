import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { type CallContext, partitionCheck, READ_TOPIC } from "./context.ts";

interface Indexed {
  readonly partitionIndex: number;
}

/** The reply to a call about the offsets of many partitions, some of which may be refused beforehand. */
export class PartitionResults<Requested extends Indexed> {
  /** One entry for each partition that was asked for, in the request's order. */
  readonly topics: { name: string; partitions: (Indexed & { errorCode: ErrorCode })[] }[];
  /** Those that exist, and that the caller may read. */
  readonly accepted: (TopicPartition & { readonly requested: Requested })[] = [];
  readonly #acceptedResults: { errorCode: ErrorCode }[] = [];

  constructor(context: CallContext, topics: readonly { name: string; partitions: readonly Requested[] }[]) {
    this.topics = topics.map(({ name, partitions }) => {
      const check = partitionCheck(context, READ_TOPIC, name);
      const results = partitions.map((requested) => {
        const { partitionIndex } = requested;
        const result = { partitionIndex, errorCode: check(partitionIndex) };
        if (result.errorCode === ErrorCode.NONE) {
          this.accepted.push({ topic: name, partition: partitionIndex, requested });
          this.#acceptedResults.push(result);
        }
        return result;
      });
      return { name, partitions: results };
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
