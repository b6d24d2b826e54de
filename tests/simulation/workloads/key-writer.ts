import { InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import type { TestRandom } from "../../harness/test-random.ts";
import type { Client, TopicPartition } from "../world/client.ts";
import { type FinalLogs, type KeyedEntry, liveOffsets, READ_COMMITTED } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import type { Workload } from "./workload.ts";

export const COMPACTED: TopicPartition = { topic: "compacted", partition: 0 };

export function compactedConfigs(random: TestRandom): Record<string, string> {
  return {
    "cleanup.policy": "compact",
    "segment.ms": random.pick(["300", "1500"]),
    "delete.retention.ms": random.pick(["0", "1000", "86400000"]),
    "min.cleanable.dirty.ratio": random.pick(["0", "0.5"]),
  };
}

/** Sets and deletes keys of a compacted topic. Each key must end with its last value, and a deleted one stay gone. */
export class KeyWriter implements Workload {
  readonly #client: Client;
  readonly #acknowledged: KeyedEntry[] = [];

  constructor(client: Client) {
    this.#client = client;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, random } = client;
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    do {
      const baseSequence = this.#acknowledged.length;
      // Keys go out of use as the run goes on, so that no later write hides what became of them.
      const records = Array.from({ length: random.between(1, 3) }, (_, index) => ({
        key: Buffer.from(`${client.name} ${Math.floor(baseSequence / 4) + random.between(0, 2)}`),
        value: random.chance(0.4) ? null : `${client.name} ${baseSequence + index}`,
      }));
      const options = { producerId, producerEpoch, baseSequence, timestamp: world.clock.nowMs() };
      const batch = buildBatch(records, options);
      const { errorCode, baseOffset } = await retryUntilDefinite(client, () =>
        client.produce(COMPACTED, batch),
      );
      client.expectOneOf(SUCCESS, errorCode, `sequence ${baseSequence} of the compacted topic`);
      world.note(
        `${client.name} wrote ${records.map(({ key, value }) => `${key}=${value}`)} at ${baseOffset}`,
      );
      this.#acknowledged.push(
        ...records.map(({ key, value }, index) => ({
          offset: baseOffset + index,
          key: key.toString("hex"),
          value: String(value),
          isTombstone: value === null,
        })),
      );
      await world.sleep(random.fraction() * 600);
    } while (!isOver());
  }

  verify(logs: FinalLogs): void {
    const { world } = this.#client;
    const written = new Map(this.#acknowledged.map((entry) => [entry.offset, entry]));
    const keys = new Set(this.#acknowledged.map(({ key }) => key));
    const stored = logs.of(COMPACTED, READ_COMMITTED).filter(({ key }) => keys.has(key));
    for (const { offset, key, value } of stored) {
      const told = written.get(offset);
      world.check(
        told?.key === key && told?.value === value,
        () => `the compacted topic holds ${value} at ${offset}, and acknowledged ${told?.value} there`,
      );
    }
    const [expected, found] = [this.#acknowledged, stored].map((entries) => `${liveOffsets(entries)}`);
    world.check(
      expected === found,
      () => `the compacted topic's live keys should be at offsets ${expected}, and are at ${found}`,
    );
  }
}
