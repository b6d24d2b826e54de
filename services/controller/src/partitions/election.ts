import { type BrokerId, NOBODY } from "@millrace/metadata";
import { withIsr } from "./isr.ts";
import { canServe, type Partition, type Rules } from "./partition.ts";

/** The first replica in preference order that is in sync and can serve. */
export function firstInSync(partition: Partition, rules: Rules): BrokerId | undefined {
  return partition.replicas.find((id) => partition.isr.includes(id) && canServe(partition, id, rules));
}

/** Makes a replica from outside the ISR its only member. */
export function seatAlone(partition: Partition, leader: BrokerId): Partition {
  return { ...withIsr(partition, [leader]), leader };
}

/** Elects a replica that holds every committed record, if one can serve. */
export function electCleanly(partition: Partition, rules: Rules): Partition {
  const inSync = firstInSync(partition, rules);
  if (inSync !== undefined) return { ...partition, leader: inSync };
  // Those still in the ISR are about to say hello or be fenced.
  if (partition.isr.length > 0) return partition;

  const eligible = partition.replicas.find(
    (id) => partition.eligible.includes(id) && canServe(partition, id, rules),
  );
  return eligible === undefined ? partition : seatAlone(partition, eligible);
}

/** Gives up whatever only the other replicas hold. */
export function electUncleanly(partition: Partition, leader: BrokerId): Partition {
  return { ...seatAlone(partition, leader), eligible: [], lastKnown: [] };
}

export function electPreferred(partition: Partition, rules: Rules): Partition {
  const [preferred = NOBODY] = partition.replicas;
  const isDue = partition.leader !== preferred && firstInSync(partition, rules) === preferred;
  return isDue ? { ...partition, leader: preferred } : partition;
}
