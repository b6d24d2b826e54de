import type { BrokerId } from "@millrace/metadata";
import { invariant } from "@millrace/runtime";
import type { BrokerIds } from "../partitions/broker-ids.ts";
import { balanceReplicas } from "./balance.ts";
import { BrokerLoad, CountsById, minBy, Racks, rotateToLeastLeading, type UsableBroker } from "./load.ts";

/**
 * Spreads each topic over racks and then evenly over brokers, and breaks ties by the load of the whole
 * cluster, so that many small topics even out too. It uses a broker that is down only when it must.
 */
export class ReplicaPlacer {
  readonly #brokers: readonly UsableBroker[];
  readonly #live: readonly BrokerId[];
  readonly #racks: Racks;
  readonly #cluster: BrokerLoad;

  /** `known` adds the racks of brokers that hold replicas and are to get no more. */
  constructor(brokers: readonly UsableBroker[], existing: Iterable<BrokerIds>, known = brokers) {
    this.#brokers = brokers;
    this.#live = brokers.filter((broker) => broker.isLive).map((broker) => broker.id);
    this.#racks = new Racks(known);
    this.#cluster = new BrokerLoad(existing);
  }

  /** Places new partitions of a topic beside those that it has. */
  place(count: number, replicationFactor: number, existing: readonly BrokerIds[] = []): BrokerIds[] {
    const topic = new BrokerLoad(existing);
    const placed = Array.from({ length: count }, () => [this.#pickLeader(topic)]);
    for (const replicas of placed) this.#fill(replicas, replicationFactor, topic);

    for (const replicas of placed) this.#cluster.add(replicas, -1);
    const followers = placed.flatMap((replicas) =>
      replicas.map((_, position) => ({ replicas, position })).slice(1),
    );
    balanceReplicas(followers, this.#live, topic.replicas, this.#racks);
    return placed.map((replicas) => {
      const ordered = this.#rotateFollowers(replicas);
      this.#cluster.add(ordered);
      return ordered;
    });
  }

  /** Gives a topic's partitions more replicas, and spreads their preferred leaders over the result. */
  addReplicas(partitions: readonly BrokerIds[], replicationFactor: number): BrokerIds[] {
    const topic = new BrokerLoad(partitions);
    const leaders = new CountsById();
    return partitions.map((current) => {
      const replicas = [...current];
      this.#fill(replicas, replicationFactor, topic);
      return rotateToLeastLeading(replicas, leaders);
    });
  }

  #pickLeader(topic: BrokerLoad): BrokerId {
    const { leaders, replicas } = this.#cluster;
    const leader = minBy(this.#live, (id) => [topic.leaders.of(id), leaders.of(id), replicas.of(id)]);
    invariant(leader !== undefined, "partitions are placed only while a broker is live");
    topic.add([leader]);
    this.#cluster.add([leader]);
    return leader;
  }

  #fill(replicas: BrokerId[], replicationFactor: number, topic: BrokerLoad): void {
    while (replicas.length < replicationFactor) {
      const broker = minBy(
        this.#brokers.filter(({ id }) => !replicas.includes(id)),
        ({ id, isLive }) => [
          this.#racks.countInRackOf(id, replicas),
          Number(!isLive),
          topic.replicas.of(id),
          this.#cluster.replicas.of(id),
          // Among equals, the one that leads more: the others will gain replicas as their turn to lead comes.
          -this.#cluster.leaders.of(id),
        ],
      );
      invariant(broker, "a partition has no more replicas than there are brokers");
      replicas.push(broker.id);
      topic.replicas.add(broker.id);
      this.#cluster.replicas.add(broker.id);
    }
  }

  /** The second replica takes over from the first, so a failed broker's work should not fall to one other. */
  #rotateFollowers(replicas: BrokerIds): BrokerIds {
    const [leader, ...rest] = replicas;
    if (leader === undefined || rest.length < 2) return replicas;
    const followers = rest.toSorted((a, b) => a - b);
    const shift = this.#cluster.leaders.of(leader) % followers.length;
    return [leader, ...followers.slice(shift), ...followers.slice(0, shift)];
  }
}
