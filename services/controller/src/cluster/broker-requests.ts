import { ErrorCode } from "@millrace/protocol";
import type {
  AlterIsrRequest,
  HandOverRequest,
  IncompleteLeader,
  IsrChange,
  ReportReplicaFaultsRequest,
} from "@millrace/rpc";
import { hasRepeats } from "../partitions/ids.ts";
import { deposeIsr, loseData, takeOffline, withIsr } from "../partitions/isr.ts";
import { canServe, type Rules } from "../partitions/partition.ts";
import { isReassigning } from "../partitions/reassignment.ts";
import type { ClusterState } from "./cluster-state.ts";
import { rulebook } from "./defaults.ts";
import { spreadWidenedLeader } from "./internal-topics.ts";
import { replicaLookup } from "./replica-report.ts";
import { updatePartition, updateTopics } from "./update.ts";

function changeIsr(
  state: ClusterState,
  leader: number,
  change: IsrChange,
  rulesOf: (topic: string) => Rules,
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
  const rules = rulesOf(topic.name);
  const mayAllJoin = change.isr.every(
    ({ brokerId, brokerEpoch }) =>
      partition.isr.includes(brokerId) ||
      (canServe(partition, brokerId, rules) && state.roster.isCurrent(brokerId, brokerEpoch)),
  );
  if (!mayAllJoin) return ErrorCode.INELIGIBLE_REPLICA;
  // A leader whose disk is full leaves itself out, which needs enough others that can take writes.
  const successors = isr.filter((id) => canServe(partition, id, rules));
  if (!isr.includes(leader) && successors.length < partition.minIsr) return ErrorCode.INELIGIBLE_REPLICA;

  // Even an equal ISR raises the epoch: that is how a leader voids an earlier request that may yet arrive.
  updatePartition(
    state,
    topic,
    { ...withIsr(partition, isr), partitionEpoch: partition.partitionEpoch + 1 },
    rules,
  );
  if (isReassigning(partition)) spreadWidenedLeader(state, topic, partition.index);
  return ErrorCode.NONE;
}

export function alterIsr(
  state: ClusterState,
  { brokerId, brokerEpoch, changes }: AlterIsrRequest,
): ErrorCode[] {
  if (!state.roster.isCurrent(brokerId, brokerEpoch)) return changes.map(() => ErrorCode.STALE_BROKER_EPOCH);
  const rulesOf = rulebook(state);
  return changes.map((change) => changeIsr(state, brokerId, change, rulesOf));
}

export function handOver(state: ClusterState, { brokerId, brokerEpoch }: HandOverRequest): ErrorCode {
  const seat = state.roster.seat({ role: "broker", id: brokerId });
  if (seat === undefined || !state.roster.isCurrent(brokerId, brokerEpoch))
    return ErrorCode.STALE_BROKER_EPOCH;
  state.roster.put({ ...seat, isHandingOver: true });
  updateTopics(state, state.topics.values());
  return ErrorCode.NONE;
}

function resolveIncompleteLeader(
  state: ClusterState,
  follower: number,
  report: IncompleteLeader,
  rulesOf: (topic: string) => Rules,
): void {
  const topic = state.topicById(report.topicId);
  const partition = topic?.partitions[report.partition];
  if (topic === undefined || partition?.leaderEpoch !== report.leaderEpoch) return;
  if (!partition.replicas.includes(follower)) return;
  // Two histories were committed, so the leader's election turns out to have been an unclean one.
  const next = report.isReplaceable
    ? deposeIsr(partition, follower)
    : { ...partition, uncleanEpoch: partition.leaderEpoch };
  updatePartition(state, topic, next, rulesOf(topic.name));
}

export function reportFaults(state: ClusterState, request: ReportReplicaFaultsRequest): ErrorCode {
  const { brokerId, brokerEpoch, lostData, offline } = request;
  if (!state.roster.isCurrent(brokerId, brokerEpoch)) return ErrorCode.STALE_BROKER_EPOCH;
  const hasLost = replicaLookup(lostData);
  const isOffline = replicaLookup(offline);
  const topics = new Set([...lostData, ...offline].flatMap(({ topicId }) => state.topicById(topicId) ?? []));
  updateTopics(state, topics, (partition, _rules, { id }) => {
    if (!partition.replicas.includes(brokerId)) return partition;
    const next = hasLost(id, partition.index) ? loseData(partition, brokerId) : partition;
    return isOffline(id, partition.index) ? takeOffline(next, brokerId) : next;
  });
  const rulesOf = rulebook(state);
  for (const report of request.incompleteLeaders) resolveIncompleteLeader(state, brokerId, report, rulesOf);
  return ErrorCode.NONE;
}
