import { NOBODY } from "@millrace/metadata";
import { electCleanly, electUncleanly, firstInSync } from "./election.ts";
import { withIsr } from "./isr.ts";
import { minIsrFor, type Partition, type Rules } from "./partition.ts";
import { completeReassignment } from "./reassignment.ts";
import { planRecovery } from "./recovery.ts";

/** Those who are gone leave together, so that all of them stay eligible if the rest are too few. */
function dropGone(partition: Partition, rules: Rules): Partition {
  const isr = partition.isr.filter((id) => rules.standing(id) !== "gone");
  const minIsr = minIsrFor(partition.replicas.length - partition.adding.length, rules);
  const isSame = isr.length === partition.isr.length && minIsr === partition.minIsr;
  return isSame ? partition : withIsr(partition, isr, minIsr);
}

/** A stopping broker gives up its place only where a live one is there to carry on. */
function dropHandingOver(partition: Partition, rules: Rules): Partition {
  const isr = partition.isr.filter((id) => rules.standing(id) !== "handing-over");
  if (isr.length === partition.isr.length || firstInSync(partition, rules) === undefined) return partition;
  return withIsr(partition, isr);
}

function elect(partition: Partition, rules: Rules): Partition {
  if (partition.leader !== NOBODY) return partition;
  const clean = electCleanly(partition, rules);
  if (clean.leader !== NOBODY || clean.isr.length > 0) return clean;
  const plan = planRecovery(partition, rules);
  const [only, rival] = plan?.asked ?? [];
  // With a rival, the logs are compared first.
  const isSettled = rival === undefined && (plan?.isForced || partition.replicas.length === 1);
  return only !== undefined && isSettled ? electUncleanly(partition, only) : partition;
}

/** Under a leader, a missing replica is fetched again, so its log folder's history no longer vouches for it. */
function dropLastWholeEpochs(partition: Partition): Partition {
  const { leader, missing } = partition;
  if (leader === NOBODY || missing.every(({ lastWholeEpoch }) => lastWholeEpoch === -1)) return partition;
  return { ...partition, missing: missing.map((replica) => ({ ...replica, lastWholeEpoch: -1 })) };
}

/** Brings a partition in line with who is there now. It returns the same object if it already is. */
export function settle(partition: Partition, rules: Rules): Partition {
  const seated = elect(dropHandingOver(dropGone(partition, rules), rules), rules);
  return dropLastWholeEpochs(elect(completeReassignment(seated, rules), rules));
}
