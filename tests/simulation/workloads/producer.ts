import { InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import { EXPIRED_AGE_MS, EXPIRING } from "./expiring-writer.ts";
import { type Entry, type FinalLogs, READ_UNCOMMITTED } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import type { Workload } from "./workload.ts";

/** An idempotent acks=all producer. Its records must be in the log once each, in order, where it was told. */
export class Producer implements Workload {
  readonly #client: Client;
  readonly #topicPartition: TopicPartition;
  readonly #pauseMs: number;
  readonly #acknowledged: Entry[] = [];

  constructor(client: Client, topicPartition: TopicPartition, pauseMs: number) {
    this.#client = client;
    this.#topicPartition = topicPartition;
    this.#pauseMs = pauseMs;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, random } = client;
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    do {
      const baseSequence = this.#acknowledged.length;
      const values = Array.from(
        { length: random.between(1, 3) },
        (_, index) => `${client.name} ${baseSequence + index}`,
      );
      const batch = buildBatch(
        values.map((value) => ({ value: Buffer.from(value) })),
        { producerId, producerEpoch, baseSequence, timestamp: world.clock.nowMs() },
      );
      const { errorCode, baseOffset } = await retryUntilDefinite(client, () =>
        client.produce(this.#topicPartition, batch),
      );
      client.expectOneOf(SUCCESS, errorCode, `sequence ${baseSequence} of ${nameOf(this.#topicPartition)}`);
      world.note(`${client.name} wrote ${nameOf(this.#topicPartition)}@${baseOffset}`);
      this.#acknowledged.push(...values.map((value, index) => ({ offset: baseOffset + index, value })));
      await world.sleep(random.fraction() * this.#pauseMs);
    } while (!isOver());
  }

  verify(logs: FinalLogs): void {
    const { world, name } = this.#client;
    const stored = logs
      .of(this.#topicPartition, READ_UNCOMMITTED)
      .filter(({ value }) => value.startsWith(`${name} `));
    for (let index = 0; index < Math.max(stored.length, this.#acknowledged.length); index++) {
      const [told, found] = [this.#acknowledged[index], stored[index]];
      world.check(
        told?.offset === found?.offset && told?.value === found?.value,
        () =>
          `${nameOf(this.#topicPartition)} acknowledged ${JSON.stringify(told)} and holds ${JSON.stringify(found)}`,
      );
    }
  }
}

/** Writes with acks=1, of which nothing is promised. They give deposed leaders records that nobody else has. */
export async function produceCarelessly(
  client: Client,
  topicPartitions: readonly TopicPartition[],
  pauseMs: number,
  isOver: () => boolean,
): Promise<void> {
  for (let count = 0; !isOver(); count++) {
    const topicPartition = client.random.pick(topicPartitions);
    const batch = buildBatch([{ key: client.name, value: Buffer.from(`${client.name} ${count}`) }], {
      timestamp: client.world.clock.nowMs() - (topicPartition === EXPIRING ? EXPIRED_AGE_MS : 0),
    });
    await client.produce(topicPartition, batch, { acks: 1 });
    await client.world.sleep(client.random.fraction() * pauseMs);
  }
}
