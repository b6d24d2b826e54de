import type { BrokerId } from "@millrace/metadata";
import { invariant } from "@millrace/runtime";
import type { Ids } from "../partitions/ids.ts";
import { levelOut } from "./level.ts";
import { cheapest, Load, preferLeastLed, Racks, type Site, Tally } from "./load.ts";

/**
 * Spreads each topic over racks and then evenly over brokers, and breaks ties by the load of the whole
 * cluster, so that many small topics even out too. It uses a broker that is down only when it must.
 */
export class Placer {
  readonly #sites: readonly Site[];
  readonly #live: readonly BrokerId[];
  readonly #racks: Racks;
  readonly #cluster: Load;

  /** `known` adds the racks of brokers that hold replicas and are to get no more. */
  constructor(sites: readonly Site[], existing: Iterable<Ids>, known = sites) {
    this.#sites = sites;
    this.#live = sites.filter((site) => site.isLive).map((site) => site.id);
    this.#racks = new Racks(known);
    this.#cluster = new Load(existing);
  }

  /** Places new partitions of a topic beside those that it has. */
  place(count: number, replicationFactor: number, siblings: readonly Ids[] = []): Ids[] {
    const topic = new Load(siblings);
    const placed = Array.from({ length: count }, () => [this.#pickLeader(topic)]);
    for (const replicas of placed) this.#fill(replicas, replicationFactor, topic);

    for (const replicas of placed) this.#cluster.add(replicas, -1);
    const followers = placed.flatMap((replicas) =>
      replicas.map((_, position) => ({ replicas, position })).slice(1),
    );
    levelOut(followers, this.#live, topic.replicas, this.#racks);
    return placed.map((replicas) => {
      const ordered = this.#takeTurnsAsSuccessor(replicas);
      this.#cluster.add(ordered);
      return ordered;
    });
  }

  /** Gives a topic's partitions more replicas, and spreads their preferred leaders over the result. */
  widen(partitions: readonly Ids[], replicationFactor: number): Ids[] {
    const topic = new Load(partitions);
    const leaders = new Tally();
    return partitions.map((current) => {
      const replicas = [...current];
      this.#fill(replicas, replicationFactor, topic);
      return preferLeastLed(replicas, leaders);
    });
  }

  #pickLeader(topic: Load): BrokerId {
    const { leaders, replicas } = this.#cluster;
    const leader = cheapest(this.#live, (id) => [topic.leaders.of(id), leaders.of(id), replicas.of(id)]);
    invariant(leader !== undefined, "partitions are placed only while a broker is live");
    topic.add([leader]);
    this.#cluster.add([leader]);
    return leader;
  }

  #fill(replicas: BrokerId[], replicationFactor: number, topic: Load): void {
    while (replicas.length < replicationFactor) {
      const site = cheapest(
        this.#sites.filter(({ id }) => !replicas.includes(id)),
        ({ id, isLive }) => [
          this.#racks.crowding(id, replicas),
          Number(!isLive),
          topic.replicas.of(id),
          this.#cluster.replicas.of(id),
          // Among equals, the one that leads more: the others will gain replicas as their turn to lead comes.
          -this.#cluster.leaders.of(id),
        ],
      );
      invariant(site, "a partition has no more replicas than there are brokers");
      replicas.push(site.id);
      topic.replicas.add(site.id);
      this.#cluster.replicas.add(site.id);
    }
  }

  /** The second replica takes over from the first, so a failed broker's work should not fall to one other. */
  #takeTurnsAsSuccessor(replicas: Ids): Ids {
    const [leader, ...rest] = replicas;
    if (leader === undefined || rest.length < 2) return replicas;
    const followers = rest.toSorted((a, b) => a - b);
    const turn = this.#cluster.leaders.of(leader) % followers.length;
    return [leader, ...followers.slice(turn), ...followers.slice(0, turn)];
  }
}
