import { NOBODY } from "@millrace/metadata";
import { withIsr } from "./isr.ts";
import { electCleanly, electUncleanly, firstInSync } from "./leader-election.ts";
import { minIsrFor, type Partition, type PartitionPolicy } from "./partition.ts";
import { completeReassignment } from "./reassignment.ts";
import { planUncleanRecovery } from "./unclean-recovery-plan.ts";

/** Fenced brokers leave the ISR together, so that all of them stay eligible if the rest are too few. */
function dropFenced(partition: Partition, policy: PartitionPolicy): Partition {
  const isr = partition.isr.filter((id) => policy.statusOf(id) !== "fenced");
  const minIsr = minIsrFor(partition.replicas.length - partition.adding.length, policy);
  const isSame = isr.length === partition.isr.length && minIsr === partition.minIsr;
  return isSame ? partition : withIsr(partition, isr, minIsr);
}

/** A stopping broker leaves the ISR only if a live replica remains in it. */
function dropShuttingDown(partition: Partition, policy: PartitionPolicy): Partition {
  const isr = partition.isr.filter((id) => policy.statusOf(id) !== "shutting-down");
  if (isr.length === partition.isr.length || firstInSync(partition, policy) === undefined) return partition;
  return withIsr(partition, isr);
}

function elect(partition: Partition, policy: PartitionPolicy): Partition {
  if (partition.leader !== NOBODY) return partition;
  const clean = electCleanly(partition, policy);
  if (clean.leader !== NOBODY || clean.isr.length > 0) return clean;
  const plan = planUncleanRecovery(partition, policy);
  const [only, second] = plan?.candidates ?? [];
  // With a second candidate, the logs are compared first.
  const needsNoComparison = second === undefined && (plan?.isForced || partition.replicas.length === 1);
  return only !== undefined && needsNoComparison ? electUncleanly(partition, only) : partition;
}

/** Under a leader, a missing replica is fetched again, so its log folder's history says nothing of it any more. */
function dropLastWholeEpochs(partition: Partition): Partition {
  const { leader, missing } = partition;
  if (leader === NOBODY || missing.every(({ lastWholeEpoch }) => lastWholeEpoch === -1)) return partition;
  return { ...partition, missing: missing.map((replica) => ({ ...replica, lastWholeEpoch: -1 })) };
}

/** Updates the ISR, leader and reassignment from the brokers' status. Returns the same object if none changes. */
export function reconcile(partition: Partition, policy: PartitionPolicy): Partition {
  const elected = elect(dropShuttingDown(dropFenced(partition, policy), policy), policy);
  return dropLastWholeEpochs(elect(completeReassignment(elected, policy), policy));
}
