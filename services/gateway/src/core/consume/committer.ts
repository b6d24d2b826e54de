import { GatewayError } from "../failure.ts";
import type { PartitionOffset } from "../messages.ts";
import { commitOffsets, NO_SEAT } from "../offsets.ts";
import { keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";
import type { Holding } from "./ledger.ts";
import type { Member } from "./member.ts";

const MAX_WAITING = 1000;
const MAX_ATTEMPTS = 8;
const OVERTAKEN = new Set(["REBALANCE_IN_PROGRESS", "ILLEGAL_GENERATION"]);

/** Sends one consumer's commits one after another, so that an older one never lands last. */
export class Committer {
  readonly #session: Session;
  readonly #group: string;
  readonly #member: Member | undefined;
  readonly #holdings: ReadonlyMap<string, Holding>;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  /** With no member, commits are those of a consumer that chose its own partitions. */
  constructor(
    session: Session,
    group: string,
    member: Member | undefined,
    holdings: ReadonlyMap<string, Holding>,
  ) {
    this.#session = session;
    this.#group = group;
    this.#member = member;
    this.#holdings = holdings;
  }

  get isBusy(): boolean {
    return this.#waiting > 0;
  }

  /** Commits what has been acknowledged, in every partition or in those that have moved since their last commit. */
  commitAcked(which: "all" | "moved"): Promise<void> {
    const acked = [...this.#holdings.values()].flatMap((holding) =>
      holding.ackedOffset === undefined ? [] : { holding, offset: holding.ackedOffset },
    );
    return this.#inTurn(async () => {
      const fresh = acked.filter(
        ({ holding, offset }) => which === "all" || offset !== holding.committedOffset,
      );
      await this.#send(
        fresh.map(({ holding: { topic, partition }, offset }) => ({
          topic,
          partition,
          offset,
          metadata: "",
        })),
      );
      for (const { holding, offset } of fresh) holding.committedOffset = offset;
    });
  }

  commit(offsets: readonly PartitionOffset[]): Promise<void> {
    return this.#inTurn(async () => {
      await this.#send(offsets);
      for (const entry of offsets) {
        const holding = this.#holdings.get(keyOf(entry));
        // Nothing is due until more is acknowledged, so that an automatic commit does not undo this one.
        if (holding) holding.committedOffset = holding.ackedOffset;
      }
    });
  }

  async settled(): Promise<void> {
    await this.#last;
  }

  async #inTurn(work: () => Promise<void>): Promise<void> {
    if (this.#waiting >= MAX_WAITING)
      throw new GatewayError("RESOURCE_EXHAUSTED", `${MAX_WAITING} commits are waiting already.`);
    this.#waiting++;
    const done = this.#last.then(work).finally(() => this.#waiting--);
    this.#last = Promise.allSettled([done]).then(() => undefined);
    return done;
  }

  async #send(offsets: readonly PartitionOffset[]): Promise<void> {
    for (let attempt = 0; offsets.length > 0; attempt++) {
      const seat = (await this.#member?.seat()) ?? NO_SEAT;
      const foreign =
        this.#member && offsets.find((entry) => seat.generation < 0 || !this.#holdings.has(keyOf(entry)));
      if (foreign) throw notAssigned(foreign, "offsets");
      try {
        return await commitOffsets(this.#session, this.#group, seat, offsets);
      } catch (error) {
        if (
          !(error instanceof GatewayError && OVERTAKEN.has(error.failure.kafkaError)) ||
          attempt >= MAX_ATTEMPTS
        )
          throw error;
        await this.#session.pause(attempt);
      }
    }
  }
}

export function notAssigned(at: { topic: string; partition: number }, field: string): GatewayError {
  return new GatewayError(
    "FAILED_PRECONDITION",
    `${field}: partition ${keyOf(at)} is not assigned to this consumer.`,
    { field },
  );
}
