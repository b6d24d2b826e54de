import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { type CallContext, partitionCheck, READ_TOPIC } from "./context.ts";

interface Indexed {
  readonly partitionIndex: number;
}

/** The reply to a call about the offsets of many partitions, some of which may be refused beforehand. */
export class PartitionResults<Asked extends Indexed> {
  /** One entry for each partition that was asked for, in the request's order. */
  readonly topics: { name: string; partitions: (Indexed & { errorCode: ErrorCode })[] }[];
  /** Those that exist, and that the caller may read. */
  readonly accepted: (TopicPartition & { readonly asked: Asked })[] = [];
  readonly #open: { errorCode: ErrorCode }[] = [];

  constructor(context: CallContext, topics: readonly { name: string; partitions: readonly Asked[] }[]) {
    this.topics = topics.map(({ name, partitions }) => {
      const check = partitionCheck(context, READ_TOPIC, name);
      return {
        name,
        partitions: partitions.map((asked) => this.#admit(name, asked, check(asked.partitionIndex))),
      };
    });
  }

  /** Takes one code for all the accepted partitions, or one for each. */
  settle(outcome: ErrorCode | readonly ErrorCode[], translate = (code: ErrorCode): ErrorCode => code): this {
    this.#open.forEach((result, i) => {
      result.errorCode = translate(
        typeof outcome === "number" ? outcome : (outcome[i] ?? ErrorCode.NOT_COORDINATOR),
      );
    });
    return this;
  }

  #admit(topic: string, asked: Asked, errorCode: ErrorCode): Indexed & { errorCode: ErrorCode } {
    const result = { partitionIndex: asked.partitionIndex, errorCode };
    if (errorCode === ErrorCode.NONE) {
      this.accepted.push({ topic, partition: asked.partitionIndex, asked });
      this.#open.push(result);
    }
    return result;
  }
}
