import { InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import type { TestRandom } from "../../harness/test-random.ts";
import type { Client, TopicPartition } from "../world/client.ts";
import { type Entry, type FinalLogs, READ_UNCOMMITTED } from "./final-logs.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";
import type { Workload } from "./workload.ts";

const DAY_MS = 86_400_000;
/** Both are far enough from each other and from now for every machine's clock to agree on what has expired. */
const RETENTION_MS = 10 * DAY_MS;
export const EXPIRED_AGE_MS = 20 * DAY_MS;

export const EXPIRING: TopicPartition = { topic: "expiring", partition: 0 };

export function expiringConfigs(random: TestRandom): Record<string, string> {
  return {
    "retention.ms": String(RETENTION_MS),
    "segment.ms": random.pick(["300", "1500"]),
    "file.delete.delay.ms": random.pick(["0", "2000"]),
  };
}

/** Writes records that have expired already, and later fresh ones. Retention must take the first and only those. */
export class ExpiringWriter implements Workload {
  readonly #client: Client;
  readonly #acknowledged: Entry[] = [];
  /** How many come before the first fresh one. */
  readonly #expiredCount: number;

  constructor(client: Client) {
    this.#client = client;
    this.#expiredCount = client.random.between(3, 30);
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, random } = client;
    const { producerId, producerEpoch } = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    for (let baseSequence = 0; baseSequence <= this.#expiredCount || !isOver(); baseSequence++) {
      const value = `${client.name} ${baseSequence}`;
      const isFresh = baseSequence >= this.#expiredCount;
      const timestamp = world.clock.nowMs() - (isFresh ? 0 : EXPIRED_AGE_MS);
      const batch = buildBatch([{ value }], { producerId, producerEpoch, baseSequence, timestamp });
      const { errorCode, baseOffset } = await retryUntilDefinite(client, () =>
        client.produce(EXPIRING, batch),
      );
      client.expectOneOf(SUCCESS, errorCode, `sequence ${baseSequence} of the expiring topic`);
      world.note(`${client.name} wrote ${isFresh ? "a fresh" : "an expired"} record at ${baseOffset}`);
      this.#acknowledged.push({ offset: baseOffset, value });
      await world.sleep(random.fraction() * 600);
    }
  }

  async verify(logs: FinalLogs): Promise<void> {
    const client = this.#client;
    const { world, name } = client;
    const fresh = this.#acknowledged.slice(this.#expiredCount);
    const firstFresh = fresh[0]?.offset ?? 0;
    const stored = logs
      .of(EXPIRING, READ_UNCOMMITTED)
      .filter(({ offset, value }) => offset >= firstFresh && value.startsWith(`${name} `));
    const [expected, found] = [fresh, stored].map(
      (entries) => `${entries.map(({ offset, value }) => `${value}@${offset}`)}`,
    );
    world.check(expected === found, () => `retention should have left ${expected}, and left ${found}`);

    // The jump in time began a new segment with the first fresh record, so all before it can go.
    for (let tries = 0; (await client.earliestOffset(EXPIRING)) !== firstFresh; tries++) {
      world.check(tries < 20, () => `retention has not moved the start to offset ${firstFresh}`);
      await world.sleep(1000);
    }
  }
}
