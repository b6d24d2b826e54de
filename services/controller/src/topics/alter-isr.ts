import { ErrorCode } from "@millrace/protocol";
import type { AlterIsrRequest, IsrChange } from "@millrace/rpc";
import { hasRepeats } from "../partitions/broker-ids.ts";
import { withIsr } from "../partitions/isr.ts";
import { canServe, type PartitionPolicy } from "../partitions/partition.ts";
import { isReassigning } from "../partitions/reassignment.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { electPreferredIfInternal } from "./internal-topics.ts";
import { updatePartition } from "./update-partitions.ts";

function changeIsr(
  state: ClusterState,
  leader: number,
  change: IsrChange,
  policyOf: (topic: string) => PartitionPolicy,
): ErrorCode {
  const topic = state.topicById(change.topicId);
  if (topic === undefined) return ErrorCode.UNKNOWN_TOPIC_ID;
  const partition = topic.partitions[change.partition];
  if (partition === undefined) return ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  if (change.leaderEpoch !== partition.leaderEpoch || leader !== partition.leader)
    return ErrorCode.FENCED_LEADER_EPOCH;
  if (change.partitionEpoch !== partition.partitionEpoch) return ErrorCode.INVALID_UPDATE_VERSION;

  const isr = change.isr.map((member) => member.brokerId);
  if (isr.length === 0 || hasRepeats(isr) || isr.some((id) => !partition.replicas.includes(id))) {
    return ErrorCode.INVALID_REQUEST;
  }
  const policy = policyOf(topic.name);
  const mayAllJoin = change.isr.every(
    ({ brokerId, brokerEpoch }) =>
      partition.isr.includes(brokerId) ||
      (canServe(partition, brokerId, policy) && state.members.isCurrent(brokerId, brokerEpoch)),
  );
  if (!mayAllJoin) return ErrorCode.INELIGIBLE_REPLICA;
  // A leader whose disk is full leaves itself out, which needs enough others that can take writes.
  const successors = isr.filter((id) => canServe(partition, id, policy));
  if (!isr.includes(leader) && successors.length < partition.minIsr) return ErrorCode.INELIGIBLE_REPLICA;

  // Even an equal ISR raises the epoch: that is how a leader voids an earlier request that may yet arrive.
  updatePartition(
    state,
    topic,
    { ...withIsr(partition, isr), partitionEpoch: partition.partitionEpoch + 1 },
    policy,
  );
  if (isReassigning(partition)) electPreferredIfInternal(state, topic, partition.index);
  return ErrorCode.NONE;
}

export function alterIsr(
  state: ClusterState,
  { brokerId, brokerEpoch, changes }: AlterIsrRequest,
): ErrorCode[] {
  if (!state.members.isCurrent(brokerId, brokerEpoch)) return changes.map(() => ErrorCode.STALE_BROKER_EPOCH);
  const policyOf = policyLookup(state);
  return changes.map((change) => changeIsr(state, brokerId, change, policyOf));
}
