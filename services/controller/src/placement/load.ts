import type { BrokerId } from "@millrace/metadata";
import type { BrokerIds } from "../partitions/broker-ids.ts";

/** A broker that can be given replicas. */
export interface UsableBroker {
  readonly id: BrokerId;
  /** Empty when it has none, and then it shares a rack with no other. */
  readonly rack: string;
  readonly isLive: boolean;
}

/** A count for each broker or coordinator id. */
export class CountsById {
  readonly #counts = new Map<number, number>();

  of(id: number): number {
    return this.#counts.get(id) ?? 0;
  }

  add(id: number, change = 1): void {
    this.#counts.set(id, this.of(id) + change);
  }
}

/** How many replicas, and how many preferred leaderships, each broker has of some partitions. */
export class BrokerLoad {
  readonly replicas = new CountsById();
  readonly leaders = new CountsById();

  constructor(assignments: Iterable<BrokerIds> = []) {
    for (const replicas of assignments) this.add(replicas);
  }

  add(replicas: BrokerIds, change = 1): void {
    for (const id of replicas) this.replicas.add(id, change);
    if (replicas[0] !== undefined) this.leaders.add(replicas[0], change);
  }
}

export class Racks {
  readonly #racks: ReadonlyMap<BrokerId, string>;

  constructor(brokers: readonly UsableBroker[]) {
    this.#racks = new Map(brokers.map(({ id, rack }) => [id, rack]));
  }

  /** How many of the replicas are in this broker's rack. */
  countInRackOf(id: BrokerId, replicas: BrokerIds): number {
    const rack = this.#racks.get(id);
    return rack ? replicas.filter((other) => this.#racks.get(other) === rack).length : 0;
  }
}

/** The first item with the lowest costs. Costs are compared in order, so a later one only breaks a tie. */
export function minBy<Item>(
  items: readonly Item[],
  costs: (item: Item) => readonly number[],
): Item | undefined {
  let best: { item: Item; costs: readonly number[] } | undefined;
  for (const item of items) {
    const own = costs(item);
    const lowest = best?.costs;
    const difference =
      lowest && own.map((cost, index) => cost - (lowest[index] ?? 0)).find((each) => each !== 0);
    if (best === undefined || (difference ?? 0) < 0) best = { item, costs: own };
  }
  return best?.item;
}

/** Puts first the replica whose broker leads least, and counts it. The order costs no copying of data. */
export function rotateToLeastLeading(replicas: BrokerIds, leaders: CountsById): BrokerIds {
  const leader = minBy(replicas, (id) => [leaders.of(id)]);
  if (leader === undefined) return replicas;
  leaders.add(leader);
  const at = replicas.indexOf(leader);
  return [...replicas.slice(at), ...replicas.slice(0, at)];
}
