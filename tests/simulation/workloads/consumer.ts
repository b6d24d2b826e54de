import { ErrorCode } from "@millrace/protocol";
import { type Entry, entriesOf, type FinalLogs } from "../final-logs.ts";
import { type Client, nameOf, type Place } from "../world/client.ts";
import { persist, SUCCESS, type Workload } from "./workload.ts";

/** Tails a partition. What it reads must be how the final log begins, and the latest offset never goes back. */
export class Consumer implements Workload {
  readonly #client: Client;
  readonly #place: Place;
  readonly #isolationLevel: number;
  readonly #read: Entry[] = [];

  constructor(client: Client, place: Place, isolationLevel: number) {
    this.#client = client;
    this.#place = place;
    this.#isolationLevel = isolationLevel;
  }

  async run(isOver: () => boolean): Promise<void> {
    const client = this.#client;
    const place = this.#place;
    let shownEnd = 0;
    for (let offset = 0; !isOver(); ) {
      const data = await persist(client, () => client.fetch(place, offset, this.#isolationLevel));
      client.expectOneOf(SUCCESS, data.errorCode, `reading ${nameOf(place)} at ${offset}`);
      if (data.errorCode !== ErrorCode.NONE) return;
      const { entries, nextOffset } = entriesOf(data, offset);
      this.#read.push(...entries);
      offset = nextOffset;
      shownEnd = Math.max(shownEnd, data.highWatermark);
      await client.world.sleep(client.dice.scale(20, 2000));
      const latest = client.dice.chance(0.5) ? await client.latestOffset(place) : undefined;
      client.world.check(
        latest === undefined || latest >= shownEnd,
        () => `the latest offset of ${nameOf(place)} went back from ${shownEnd} to ${latest}`,
      );
    }
  }

  verify(logs: FinalLogs): void {
    const stored = logs.of(this.#place, this.#isolationLevel);
    this.#read.forEach((entry, index) => {
      const found = stored[index];
      this.#client.world.check(
        entry.offset === found?.offset && entry.value === found.value,
        () => `${nameOf(this.#place)} showed ${JSON.stringify(entry)} and holds ${JSON.stringify(found)}`,
      );
    });
  }
}
