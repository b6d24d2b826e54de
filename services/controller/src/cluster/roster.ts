import type { BrokerId, Member, MemberKey, Role } from "@millrace/metadata";
import type { Admission } from "@millrace/zookeeper";
import type { Standing } from "../partitions/partition.ts";
import type { Site } from "../placement/load.ts";
import type { Changes } from "./changes.ts";

export interface Seat extends Admission {
  /** How it is listed. Undefined exactly when it is fenced, or its registration has not been read yet. */
  readonly member: Member | undefined;
  /** The number of the last stream on which it said hello to this controller, or 0. */
  readonly stream: number;
  readonly isConnected: boolean;
}

export function memberKey({ role, id }: MemberKey): string {
  return `${role} ${id}`;
}

/** Who is registered, and who is admitted. A fenced broker keeps its record for as long as it has replicas. */
export class Roster {
  /** As last read from ZooKeeper, by `memberKey`. */
  registered: ReadonlyMap<string, Member> = new Map();

  readonly #changes: () => Changes;
  readonly #seats: Record<Role, Map<number, Seat>> = {
    broker: new Map(),
    controller: new Map(),
    coordinator: new Map(),
    gateway: new Map(),
  };

  constructor(changes: () => Changes) {
    this.#changes = changes;
  }

  seat({ role, id }: MemberKey): Seat | undefined {
    return this.#seats[role].get(id);
  }

  /** In the order of their ids. */
  seats(role: Role): Seat[] {
    return [...this.#seats[role].values()].sort((a, b) => a.id - b.id);
  }

  allSeats(): Seat[] {
    return Object.values(this.#seats).flatMap((seats) => [...seats.values()]);
  }

  standing(role: Role, id: number): Standing {
    const seat = this.#seats[role].get(id);
    if (seat === undefined || seat.isFenced) return "gone";
    if (seat.isHandingOver) return "handing-over";
    return seat.isConnected ? "live" : "awaited";
  }

  live(role: Role): number[] {
    return this.seats(role)
      .map((seat) => seat.id)
      .filter((id) => this.standing(role, id) === "live");
  }

  /** Whether this is the broker's admitted incarnation. */
  isCurrent(id: BrokerId, epoch: number): boolean {
    const seat = this.#seats.broker.get(id);
    return seat?.epoch === epoch && !seat.isFenced;
  }

  /** The brokers of the cluster, with those that are starting or down for now. */
  sites(): Site[] {
    const racks = new Map(this.seats("broker").map(({ id, rack }) => [id, rack]));
    for (const { role, id, rack } of this.registered.values()) if (role === "broker") racks.set(id, rack);
    return [...racks]
      .map(([id, rack]) => ({ id, rack, isLive: this.standing("broker", id) === "live" }))
      .sort((a, b) => a.id - b.id);
  }

  put(seat: Seat): void {
    const old = this.seat(seat);
    this.#seats[seat.role].set(seat.id, seat);
    const isStored =
      old?.epoch === seat.epoch && old.isFenced === seat.isFenced && old.isHandingOver === seat.isHandingOver;
    if (!isStored) this.#changes().admissions.set(memberKey(seat), seat);
    if (old?.member?.epoch !== seat.member?.epoch) this.#changes().listings.set(memberKey(seat), seat);
  }

  forget(seat: Seat): void {
    this.#seats[seat.role].delete(seat.id);
    this.#changes().admissions.set(memberKey(seat), seat);
  }
}
