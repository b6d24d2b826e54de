import { InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { type Entry, type FinalLogs, READ_UNCOMMITTED } from "../final-logs.ts";
import { type Client, nameOf, type Place } from "../world/client.ts";
import { EXPIRED_AGE_MS, EXPIRING } from "./expiring-writer.ts";
import { persist, SUCCESS, type Workload } from "./workload.ts";

/** An idempotent acks=all producer. Its records must be in the log once each, in order, where it was told. */
export class Producer implements Workload {
  readonly #client: Client;
  readonly #place: Place;
  readonly #pauseMs: number;
  readonly #acknowledged: Entry[] = [];

  constructor(client: Client, place: Place, pauseMs: number) {
    this.#client = client;
    this.#place = place;
    this.#pauseMs = pauseMs;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const { world, dice } = client;
    const { producerId, producerEpoch } = await persist(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    do {
      const baseSequence = this.#acknowledged.length;
      const values = Array.from(
        { length: dice.between(1, 3) },
        (_, index) => `${client.name} ${baseSequence + index}`,
      );
      const batch = buildBatch(
        values.map((value) => ({ value: Buffer.from(value) })),
        { producerId, producerEpoch, baseSequence, timestamp: world.clock.nowMs() },
      );
      const { errorCode, baseOffset } = await persist(client, () => client.produce(this.#place, batch));
      client.expectOneOf(SUCCESS, errorCode, `sequence ${baseSequence} of ${nameOf(this.#place)}`);
      world.note(`${client.name} wrote ${nameOf(this.#place)}@${baseOffset}`);
      this.#acknowledged.push(...values.map((value, index) => ({ offset: baseOffset + index, value })));
      await world.sleep(dice.fraction() * this.#pauseMs);
    } while (!isOver());
  }

  verify(logs: FinalLogs): void {
    const { world, name } = this.#client;
    const stored = logs.of(this.#place, READ_UNCOMMITTED).filter(({ value }) => value.startsWith(`${name} `));
    for (let index = 0; index < Math.max(stored.length, this.#acknowledged.length); index++) {
      const [told, found] = [this.#acknowledged[index], stored[index]];
      world.check(
        told?.offset === found?.offset && told?.value === found?.value,
        () =>
          `${nameOf(this.#place)} acknowledged ${JSON.stringify(told)} and holds ${JSON.stringify(found)}`,
      );
    }
  }
}

/** Writes with acks=1, of which nothing is promised. They give deposed leaders records that nobody else has. */
export async function produceCarelessly(
  client: Client,
  places: readonly Place[],
  pauseMs: number,
  isOver: () => boolean,
): Promise<void> {
  for (let count = 0; !isOver(); count++) {
    const place = client.dice.pick(places);
    const batch = buildBatch([{ key: client.name, value: Buffer.from(`${client.name} ${count}`) }], {
      timestamp: client.world.clock.nowMs() - (place === EXPIRING ? EXPIRED_AGE_MS : 0),
    });
    await client.produce(place, batch, { acks: 1 });
    await client.world.sleep(client.dice.fraction() * pauseMs);
  }
}
