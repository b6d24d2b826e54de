import type { Clock, Random, Settings } from "@millrace/runtime";
import type { Memory } from "../memory/limits.ts";
import type { Journal } from "../partitions/state-machine.ts";
import type { GroupEntry } from "./records.ts";

export type GroupSettings = Pick<
  Settings,
  | "group.initial.rebalance.delay.ms"
  | "group.max.session.timeout.ms"
  | "group.max.size"
  | "group.min.session.timeout.ms"
  | "offset.metadata.max.bytes"
  | "offsets.retention.minutes"
>;

/** All that the groups of one partition know of the world. */
export interface GroupContext {
  readonly clock: Clock;
  readonly random: Random;
  readonly settings: GroupSettings;
  readonly journal: Journal<GroupEntry>;
  readonly memory: Memory;
  onRebalance(groupId: string, reason: string): void;
}
