import type { BrokerId, Member, MemberKey, Role } from "@millrace/metadata";
import type { Admission } from "@millrace/zookeeper";
import type { MemberStatus } from "../partitions/partition.ts";
import type { UsableBroker } from "../placement/load.ts";
import type { Changes } from "./changes.ts";

export interface MemberRecord extends Admission {
  /** Its entry in the published metadata. Undefined exactly when it is fenced, or its registration has not been read yet. */
  readonly member: Member | undefined;
  /** The number of the last stream on which it sent a Hello to this controller, or 0. */
  readonly stream: number;
  readonly isConnected: boolean;
}

export function memberKey({ role, id }: MemberKey): string {
  return `${role} ${id}`;
}

/** The registered members and the admitted ones. A fenced broker keeps its record for as long as it has replicas. */
export class MemberTable {
  /** As last read from ZooKeeper, by `memberKey`. */
  registered: ReadonlyMap<string, Member> = new Map();
  /** By `memberKey`, the last epoch that was refused for a missing feature, so that each is logged once. */
  readonly refusedEpochs = new Map<string, number>();

  readonly #changes: () => Changes;
  readonly #records: Record<Role, Map<number, MemberRecord>> = {
    broker: new Map(),
    controller: new Map(),
    coordinator: new Map(),
    gateway: new Map(),
  };

  constructor(changes: () => Changes) {
    this.#changes = changes;
  }

  get({ role, id }: MemberKey): MemberRecord | undefined {
    return this.#records[role].get(id);
  }

  /** In the order of their ids. */
  withRole(role: Role): MemberRecord[] {
    return [...this.#records[role].values()].sort((a, b) => a.id - b.id);
  }

  all(): MemberRecord[] {
    return Object.values(this.#records).flatMap((records) => [...records.values()]);
  }

  statusOf(role: Role, id: number): MemberStatus {
    const record = this.#records[role].get(id);
    if (record === undefined || record.isFenced) return "fenced";
    if (record.isShuttingDown) return "shutting-down";
    return record.isConnected ? "live" : "disconnected";
  }

  live(role: Role): number[] {
    return this.withRole(role)
      .map((record) => record.id)
      .filter((id) => this.statusOf(role, id) === "live");
  }

  /** Whether this is the broker's admitted incarnation. */
  isCurrent(id: BrokerId, epoch: number): boolean {
    const record = this.#records.broker.get(id);
    return record?.epoch === epoch && !record.isFenced;
  }

  /** The brokers of the cluster, with those that are starting or down for now. */
  usableBrokers(): UsableBroker[] {
    const racks = new Map(this.withRole("broker").map(({ id, rack }) => [id, rack]));
    for (const { role, id, rack } of this.registered.values()) if (role === "broker") racks.set(id, rack);
    return [...racks]
      .map(([id, rack]) => ({ id, rack, isLive: this.statusOf("broker", id) === "live" }))
      .sort((a, b) => a.id - b.id);
  }

  put(record: MemberRecord): void {
    const old = this.get(record);
    this.#records[record.role].set(record.id, record);
    const isStored =
      old?.epoch === record.epoch &&
      old.isFenced === record.isFenced &&
      JSON.stringify(old.features) === JSON.stringify(record.features) &&
      old.isShuttingDown === record.isShuttingDown;
    if (!isStored) this.#changes().admissions.set(memberKey(record), record);
    if (old?.member?.epoch !== record.member?.epoch) this.#changes().listings.set(memberKey(record), record);
  }

  forget(record: MemberRecord): void {
    this.#records[record.role].delete(record.id);
    this.#changes().admissions.set(memberKey(record), record);
  }
}
