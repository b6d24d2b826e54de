import { ErrorCode } from "@millrace/protocol";
import type { Operation, OwnedTopic } from "./owned-topic.ts";
import type { Journal, StateMachine } from "./state-machine.ts";

type Shard<Entry> = StateMachine<Entry> & { readonly context: { readonly journal: Journal<Entry> } };

/**
 * One call's way to the state machines of a topic. Each method gives the operation's result once it is safe to
 * tell, or else a retriable error code.
 */
export class Shards<Entry, Machine extends Shard<Entry>> {
  readonly #topic: OwnedTopic<Entry, Machine>;
  readonly #deadlineMs: number;

  constructor(topic: OwnedTopic<Entry, Machine>, deadlineMs: number) {
    this.#topic = topic;
    this.#deadlineMs = deadlineMs;
  }

  indexFor(key: string): number {
    return this.#topic.indexFor(key);
  }

  /** On the owner of a group id or a transactional id. */
  run<Result>(key: string, operation: (machine: Machine) => Result): Promise<Result | ErrorCode> {
    return this.runAt(this.indexFor(key), operation);
  }

  /**
   * For an operation that may append nothing, and so meet no fence. An owner that has not heard of its successor
   * would give an old offset, or say that something is gone which is not.
   */
  runConfirmed<Result>(key: string, operation: (machine: Machine) => Result): Promise<Result | ErrorCode> {
    return this.runWaiting<Result | ErrorCode>(key, (machine, reply) => {
      const result = operation(machine);
      machine.context.journal.confirmEpoch((holds) => reply(holds ? result : ErrorCode.NOT_COORDINATOR));
    });
  }

  /** For an operation that may have to wait before it replies. */
  runWaiting<Result>(key: string, operation: Operation<Machine, Result>): Promise<Result | ErrorCode> {
    return this.#topic.run(this.indexFor(key), this.#deadlineMs, operation);
  }

  runAt<Result>(index: number, operation: (machine: Machine) => Result): Promise<Result | ErrorCode> {
    return this.#topic.run(index, this.#deadlineMs, (machine, reply) => reply(operation(machine)));
  }

  /** Gathers a listing from every owned partition. It is whole, or it is an error. */
  async collect<Item>(operation: (machine: Machine) => Item[]): Promise<Item[] | ErrorCode> {
    const parts = await Promise.all(this.#topic.ownedIndexes().map((index) => this.runAt(index, operation)));
    return (
      parts.find((part) => typeof part === "number") ??
      parts.flatMap((part) => (typeof part === "number" ? [] : part))
    );
  }
}
