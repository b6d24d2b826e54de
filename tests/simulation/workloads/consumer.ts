import { ErrorCode } from "@millrace/protocol";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import { type Entry, entriesOf, type FinalLogs, READ_COMMITTED } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import type { Workload } from "./workload.ts";

/** Tails a partition, on its leader or a follower. What it reads must be how the final log begins, and the latest offset never goes back. */
export class Consumer implements Workload {
  readonly #client: Client;
  readonly #topicPartition: TopicPartition;
  readonly #isolationLevel: number;
  readonly #read: Entry[] = [];

  constructor(client: Client, topicPartition: TopicPartition, isolationLevel: number) {
    this.#client = client;
    this.#topicPartition = topicPartition;
    this.#isolationLevel = isolationLevel;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const topicPartition = this.#topicPartition;
    let shownEnd = 0;
    for (let offset = 0; !isOver(); ) {
      const data = await retryUntilDefinite(client, () =>
        client.fetch(topicPartition, offset, this.#isolationLevel),
      );
      client.expectOneOf(SUCCESS, data.errorCode, `reading ${nameOf(topicPartition)} at ${offset}`);
      if (data.errorCode !== ErrorCode.NONE) return;
      const { entries, nextOffset } = entriesOf(data, offset);
      const visibleEnd = this.#isolationLevel === READ_COMMITTED ? data.lastStableOffset : data.highWatermark;
      client.world.check(
        nextOffset === offset || nextOffset <= visibleEnd,
        () => `${nameOf(topicPartition)} was read up to ${nextOffset}, and is visible below ${visibleEnd}`,
      );
      this.#read.push(...entries);
      offset = nextOffset;
      shownEnd = Math.max(shownEnd, data.highWatermark);
      await client.world.sleep(client.random.scale(20, 2000));
      const latest = client.random.chance(0.5) ? await client.latestOffset(topicPartition) : undefined;
      client.world.check(
        latest === undefined || latest >= shownEnd,
        () => `the latest offset of ${nameOf(topicPartition)} went back from ${shownEnd} to ${latest}`,
      );
    }
  }

  verify(logs: FinalLogs): void {
    const stored = logs.of(this.#topicPartition, this.#isolationLevel);
    this.#read.forEach((entry, index) => {
      const found = stored[index];
      this.#client.world.check(
        entry.offset === found?.offset && entry.value === found.value,
        () =>
          `${nameOf(this.#topicPartition)} showed ${JSON.stringify(entry)} and holds ${JSON.stringify(found)}`,
      );
    });
  }
}
