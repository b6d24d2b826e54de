import { type BrokerId, NOBODY } from "@millrace/metadata";
import { withIsr } from "./isr.ts";
import { canServe, type Partition, type PartitionPolicy } from "./partition.ts";

/** The first replica in preference order that is in sync and can serve. */
export function firstInSync(partition: Partition, policy: PartitionPolicy): BrokerId | undefined {
  return partition.replicas.find((id) => partition.isr.includes(id) && canServe(partition, id, policy));
}

/** Makes a replica from outside the ISR its only member. */
export function electAsSoleIsr(partition: Partition, leader: BrokerId): Partition {
  return { ...withIsr(partition, [leader]), leader };
}

/** Elects a replica that holds every committed record, if one can serve. */
export function electCleanly(partition: Partition, policy: PartitionPolicy): Partition {
  const inSync = firstInSync(partition, policy);
  if (inSync !== undefined) return { ...partition, leader: inSync };
  // Those still in the ISR are about to reconnect or be fenced.
  if (partition.isr.length > 0) return partition;

  const eligible = partition.replicas.find(
    (id) => partition.eligible.includes(id) && canServe(partition, id, policy),
  );
  return eligible === undefined ? partition : electAsSoleIsr(partition, eligible);
}

/** Gives up whatever only the other replicas hold. */
export function electUncleanly(partition: Partition, leader: BrokerId): Partition {
  return { ...electAsSoleIsr(partition, leader), eligible: [], lastKnown: [] };
}

export function electPreferred(partition: Partition, policy: PartitionPolicy): Partition {
  const [preferred = NOBODY] = partition.replicas;
  const isDue = partition.leader !== preferred && firstInSync(partition, policy) === preferred;
  return isDue ? { ...partition, leader: preferred } : partition;
}
