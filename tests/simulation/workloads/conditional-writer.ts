import { ErrorCode, InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import { type Entry, type FinalLogs, READ_UNCOMMITTED } from "./final-logs.ts";
import { retryUntilDefinite } from "./retry.ts";
import type { Workload } from "./workload.ts";

const DECIDED: ReadonlySet<number> = new Set([ErrorCode.NONE, ErrorCode.OFFSET_OUT_OF_RANGE]);

/**
 * Writes where it last heard that the partition ends, in a race with the partition's other writers. The log must hold
 * the batches that won, each at its expected offset, and no others.
 */
export class ConditionalWriter implements Workload {
  readonly #client: Client;
  readonly #topicPartition: TopicPartition;
  readonly #won: Entry[] = [];

  constructor(client: Client, topicPartition: TopicPartition) {
    this.#client = client;
    this.#topicPartition = topicPartition;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, random } = client;
    const { producerId } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    for (let producerEpoch = 0, expectedOffset = 0; !isOver(); producerEpoch++) {
      const values = Array.from(
        { length: random.between(1, 3) },
        (_, index) => `${client.name} ${producerEpoch}.${index}`,
      );
      const options = { producerId, producerEpoch, baseSequence: 0, timestamp: world.clock.nowMs() };
      const batch = buildBatch(
        values.map((value) => ({ value: Buffer.from(value) })),
        options,
      );
      let tries = 0;
      const { errorCode, baseOffset } = await retryUntilDefinite(client, () =>
        client.produceAt(this.#topicPartition, batch, { expectedOffset, isRetry: tries++ > 0 }),
      );
      const place = `${nameOf(this.#topicPartition)}@${expectedOffset}`;
      client.expectOneOf(DECIDED, errorCode, `a write at ${place}`);
      world.note(`${client.name} ${errorCode === ErrorCode.NONE ? "won" : "lost"} ${place}`);
      if (errorCode === ErrorCode.NONE) {
        this.#won.push(...values.map((value, index) => ({ offset: expectedOffset + index, value })));
        expectedOffset += values.length;
      } else {
        await this.#checkEnd(baseOffset, expectedOffset);
        expectedOffset = baseOffset;
      }
      await world.sleep(random.scale(1, 1500));
    }
  }

  verify(logs: FinalLogs): void {
    const { world, name } = this.#client;
    const stored = logs
      .of(this.#topicPartition, READ_UNCOMMITTED)
      .filter(({ value }) => value.startsWith(`${name} `));
    const [told, found] = [this.#won, stored].map((entries) =>
      entries.map(({ offset, value }) => `${value}@${offset}`).join(),
    );
    world.check(told === found, () => `${name} won ${told}, and the log holds ${found}`);
  }

  /** This writer expects only ends that were committed, and must be told only of such ends. */
  async #checkEnd(endOffset: number, expectedOffset: number): Promise<void> {
    const { world, name } = this.#client;
    const latest = await this.#client.latestOffset(this.#topicPartition);
    world.check(
      endOffset > expectedOffset && endOffset <= (latest ?? endOffset),
      () =>
        `${name} expected ${expectedOffset} and was told of the end ${endOffset}, but the latest offset is ${latest}`,
    );
  }
}
