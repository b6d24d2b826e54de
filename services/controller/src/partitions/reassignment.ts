import { type BrokerIds, intersection, union, without } from "./broker-ids.ts";
import { withIsr } from "./isr.ts";
import { canServe, minIsrFor, type Partition, type PartitionPolicy } from "./partition.ts";

export function isReassigning(partition: Partition): boolean {
  return partition.adding.length > 0 || partition.removing.length > 0;
}

/** The replicas that the partition will have once its reassignment, if any, is complete. */
export function targetReplicas(partition: Partition): BrokerIds {
  return partition.removing.length === 0
    ? partition.replicas
    : without(partition.replicas, partition.removing);
}

/** Starts a reassignment or redirects one. No replica is dropped yet, not even one that was being added. */
export function startReassignment(partition: Partition, target: BrokerIds): Partition {
  return {
    ...partition,
    replicas: union(target, partition.replicas),
    adding: union(partition.adding, without(target, partition.replicas)),
    removing: without(partition.replicas, target),
  };
}

function keepOnly(partition: Partition, replicas: BrokerIds, policy: PartitionPolicy): Partition {
  const kept: Partition = {
    ...partition,
    replicas,
    adding: [],
    removing: [],
    isr: intersection(partition.isr, replicas),
    eligible: intersection(partition.eligible, replicas),
    lastKnown: intersection(partition.lastKnown, replicas),
    offline: intersection(partition.offline, replicas),
    lostData: intersection(partition.lostData, replicas),
    missing: partition.missing.filter(({ brokerId }) => replicas.includes(brokerId)),
  };
  return withIsr(kept, kept.isr, minIsrFor(replicas.length, policy));
}

/** Drops the old replicas once the new ones are in sync and can take writes by themselves. */
export function completeReassignment(partition: Partition, policy: PartitionPolicy): Partition {
  if (!isReassigning(partition)) return partition;
  const target = targetReplicas(partition);
  const serving = intersection(target, partition.isr).filter((id) => canServe(partition, id, policy));
  const isReady =
    without(intersection(partition.adding, target), serving).length === 0 &&
    serving.length >= minIsrFor(target.length, policy);
  return isReady ? keepOnly(partition, target, policy) : partition;
}

/** Undefined when only the replicas that were being added hold the committed records. */
export function cancelReassignment(partition: Partition, policy: PartitionPolicy): Partition | undefined {
  const original = without(partition.replicas, partition.adding);
  const complete = union(partition.isr, partition.eligible);
  const holders = complete.length > 0 ? complete : partition.lastKnown;
  const isSafe = intersection(holders, original).length > 0;
  return isSafe || policy.allowsUnclean ? keepOnly(partition, original, policy) : undefined;
}
