import type { BrokerId } from "@millrace/metadata";
import type { CountsById, Racks } from "./load.ts";

/** One replica that may move: a position in a partition's list. */
export interface ReplicaSlot {
  readonly replicas: BrokerId[];
  readonly position: number;
}

function canMove({ replicas }: ReplicaSlot, from: BrokerId, to: BrokerId, racks: Racks): boolean {
  const others = replicas.filter((id) => id !== from);
  return !others.includes(to) && racks.countInRackOf(to, others) <= racks.countInRackOf(from, others);
}

/**
 * Moves replicas, in place and in the order given, from the fullest brokers to the emptiest, until they
 * differ by one at most or racks forbid more. No move narrows a partition's spread over racks.
 */
export function balanceReplicas(
  slots: readonly ReplicaSlot[],
  brokers: readonly BrokerId[],
  load: CountsById,
  racks: Racks,
): void {
  const held = new Map(brokers.map((id): [BrokerId, ReplicaSlot[]] => [id, []]));
  for (const slot of slots) held.get(slot.replicas[slot.position] ?? -1)?.push(slot);
  /** How far each pair of brokers has looked, so that no slot is tried twice for one pair. */
  const cursors = new Map<string, number>();

  const moveOne = (from: BrokerId, to: BrokerId): boolean => {
    const candidates = held.get(from) ?? [];
    const pair = `${from}>${to}`;
    for (let at = cursors.get(pair) ?? 0; at < candidates.length; at++) {
      cursors.set(pair, at + 1);
      const slot = candidates[at];
      if (slot?.replicas[slot.position] !== from || !canMove(slot, from, to, racks)) continue;
      slot.replicas[slot.position] = to;
      load.add(from, -1);
      load.add(to);
      return true;
    }
    return false;
  };

  for (let hasMoved = true; hasMoved; ) {
    const rising = brokers.toSorted((a, b) => load.of(a) - load.of(b));
    hasMoved = rising
      .toReversed()
      .some((from) => rising.some((to) => load.of(from) - load.of(to) > 1 && moveOne(from, to)));
  }
}
