import type { KafkaClient } from "../kafka/client.ts";
import { commitOffsets, NO_MEMBERSHIP } from "../kafka/offsets.ts";
import { GatewayError } from "../messages/errors.ts";
import { keyOf, offsetIn } from "../messages/topic-partitions.ts";
import type { PartitionOffset } from "../messages/types.ts";
import type { GroupMember } from "./group-member.ts";
import type { AssignedPartition } from "./unacked-records.ts";

const MAX_WAITING = 1000;
const MAX_ATTEMPTS = 8;
const REBALANCE_ERRORS = new Set(["REBALANCE_IN_PROGRESS", "ILLEGAL_GENERATION", "STALE_MEMBER_EPOCH"]);

/** Sends one consumer's commits one after another, so that an older one never lands last. */
export class OffsetCommitter {
  readonly #client: KafkaClient;
  readonly #group: string;
  readonly #member: GroupMember | undefined;
  readonly #assignment: ReadonlyMap<string, AssignedPartition>;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  /** With no member, commits are those of a consumer that chose its own partitions. */
  constructor(
    client: KafkaClient,
    group: string,
    member: GroupMember | undefined,
    assignment: ReadonlyMap<string, AssignedPartition>,
  ) {
    this.#client = client;
    this.#group = group;
    this.#member = member;
    this.#assignment = assignment;
  }

  get isBusy(): boolean {
    return this.#waiting > 0;
  }

  /** Commits what has been acknowledged, in every partition or in those that have moved since their last commit. */
  commitAcked(which: "all" | "moved"): Promise<void> {
    const acked = [...this.#assignment.values()].flatMap((assigned) =>
      assigned.ackedOffset === undefined ? [] : { assigned, offset: assigned.ackedOffset },
    );
    return this.#enqueue(async () => {
      const fresh = acked.filter(
        ({ assigned, offset }) => which === "all" || offset !== assigned.committedOffset,
      );
      await this.#send(fresh.map(({ assigned, offset }) => offsetIn(assigned, offset)));
      for (const { assigned, offset } of fresh) assigned.committedOffset = offset;
    });
  }

  commit(offsets: readonly PartitionOffset[]): Promise<void> {
    return this.#enqueue(async () => {
      await this.#send(offsets);
      for (const entry of offsets) {
        const assigned = this.#assignment.get(keyOf(entry));
        // Nothing is due until more is acknowledged, so that an automatic commit does not undo this one.
        if (assigned) assigned.committedOffset = assigned.ackedOffset;
      }
    });
  }

  async idle(): Promise<void> {
    await this.#last;
  }

  async #enqueue(work: () => Promise<void>): Promise<void> {
    if (this.#waiting >= MAX_WAITING)
      throw new GatewayError("RESOURCE_EXHAUSTED", `${MAX_WAITING} commits are waiting already.`);
    this.#waiting++;
    const done = this.#last.then(work).finally(() => this.#waiting--);
    this.#last = Promise.allSettled([done]).then(() => undefined);
    return done;
  }

  async #send(offsets: readonly PartitionOffset[]): Promise<void> {
    for (let attempt = 0; offsets.length > 0; attempt++) {
      const membership = (await this.#member?.membership()) ?? NO_MEMBERSHIP;
      const unassigned =
        this.#member &&
        offsets.find((entry) => membership.generation < 0 || !this.#assignment.has(keyOf(entry)));
      if (unassigned) throw notAssigned(unassigned, "offsets");
      try {
        return await commitOffsets(this.#client, this.#group, membership, offsets);
      } catch (error) {
        if (
          !(error instanceof GatewayError && REBALANCE_ERRORS.has(error.failure.kafkaError)) ||
          attempt >= MAX_ATTEMPTS
        )
          throw error;
        await this.#client.backOff(attempt);
      }
    }
  }
}

export function notAssigned(at: { topic: string; partition: number }, field: string): GatewayError {
  const message = `${field}: partition ${keyOf(at)} is not assigned to this consumer.`;
  return new GatewayError("FAILED_PRECONDITION", message, { field });
}
