import { ErrorCode } from "@millrace/protocol";
import type { OwnedTopic, ShardOperation } from "./owned-topic.ts";
import type { CoordinatorShard, ShardWriter } from "./shard.ts";

type WritableShard = CoordinatorShard<never> & { readonly context: { readonly writer: ShardWriter<never> } };
type Topic<S extends WritableShard> = Pick<OwnedTopic<never, S>, "indexFor" | "ownedIndexes" | "run">;

/**
 * Runs one request's operations on the shards that own their keys. Each method resolves with the result once
 * all that the operation saw is committed, or else with a retriable error code.
 */
export class ShardRouter<Shard extends WritableShard> {
  readonly #topic: Topic<Shard>;
  readonly #deadlineMs: number;

  constructor(topic: Topic<Shard>, deadlineMs: number) {
    this.#topic = topic;
    this.#deadlineMs = deadlineMs;
  }

  indexFor(key: string): number {
    return this.#topic.indexFor(key);
  }

  /** On the owner of a group id or a transactional id. */
  run<Result>(key: string, operation: (shard: Shard) => Result): Promise<Result | ErrorCode> {
    return this.runAt(this.indexFor(key), operation);
  }

  /**
   * For an operation that may append nothing, and so would not be fenced. It checks the epoch, since an
   * owner that has been replaced would return an old offset, or miss a group that exists.
   */
  runConfirmed<Result>(key: string, operation: (shard: Shard) => Result): Promise<Result | ErrorCode> {
    return this.runWaiting<Result | ErrorCode>(key, (shard, reply) => {
      const result = operation(shard);
      shard.context.writer.confirmEpoch((holds) => reply(holds ? result : ErrorCode.NOT_COORDINATOR));
    });
  }

  /** For an operation that may have to wait before it replies. */
  runWaiting<Result>(key: string, operation: ShardOperation<Shard, Result>): Promise<Result | ErrorCode> {
    return this.#topic.run(this.indexFor(key), this.#deadlineMs, operation);
  }

  runAt<Result>(index: number, operation: (shard: Shard) => Result): Promise<Result | ErrorCode> {
    return this.#topic.run(index, this.#deadlineMs, (shard, reply) => reply(operation(shard)));
  }

  /** Gathers a listing from every owned partition. It is whole, or it is an error. */
  async collect<Item>(operation: (shard: Shard) => Item[]): Promise<Item[] | ErrorCode> {
    const parts = await Promise.all(this.#topic.ownedIndexes().map((index) => this.runAt(index, operation)));
    return (
      parts.find((part) => typeof part === "number") ??
      parts.flatMap((part) => (typeof part === "number" ? [] : part))
    );
  }
}
