import { NOBODY } from "@millrace/metadata";
import { ElectLeaders, ErrorCode, errorResponse, Operation, ResourceType } from "@millrace/protocol";
import type { ClusterState } from "../cluster/cluster-state.ts";
import { rulebook } from "../cluster/defaults.ts";
import { updatePartition } from "../cluster/update.ts";
import { electPreferred, electUncleanly } from "../partitions/election.ts";
import type { Partition, Rules } from "../partitions/partition.ts";
import { defineAdminApi, type Outcome, refuse, SUCCESS, UNKNOWN_PARTITION } from "./context.ts";

interface ElectionKind {
  isNeeded(partition: Partition): boolean;
  elect(partition: Partition, rules: Rules): Partition;
  readonly failure: Outcome;
}

const NOT_NEEDED = refuse(ErrorCode.ELECTION_NOT_NEEDED, "The partition needs no election.");

/** By electionType. */
const KINDS: readonly ElectionKind[] = [
  {
    isNeeded: ({ leader, replicas }) => leader !== replicas[0],
    elect: electPreferred,
    failure: refuse(
      ErrorCode.PREFERRED_LEADER_NOT_AVAILABLE,
      "The preferred replica is not live and in sync.",
    ),
  },
  {
    isNeeded: ({ leader }) => leader === NOBODY,
    elect: electUncleanly,
    failure: refuse(ErrorCode.ELIGIBLE_LEADERS_NOT_AVAILABLE, "No replica of the partition is live."),
  },
];

function electOne(
  state: ClusterState,
  kind: ElectionKind,
  name: string,
  index: number,
  rules: Rules,
): Outcome {
  const topic = state.topics.get(name);
  const partition = topic?.partitions[index];
  if (topic === undefined || partition === undefined) return UNKNOWN_PARTITION;
  if (!kind.isNeeded(partition)) return NOT_NEEDED;
  const elected = kind.elect(partition, rules);
  if (elected === partition) return kind.failure;
  updatePartition(state, topic, elected, rules);
  return SUCCESS;
}

export const electLeaders = defineAdminApi(
  ElectLeaders,
  { versions: ElectLeaders.versions, access: { operation: Operation.ALTER, resource: ResourceType.CLUSTER } },
  (request, context) => {
    const { electionType, topicPartitions } = request;
    if (!context.caller.mayOnCluster(Operation.ALTER))
      return errorResponse(ElectLeaders, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    const kind = KINDS[electionType];
    if (kind === undefined)
      return errorResponse(ElectLeaders, request, ErrorCode.INVALID_REQUEST, "electionType must be 0 or 1.");

    return context.change((state) => {
      const rulesOf = rulebook(state);
      const wanted =
        topicPartitions ??
        [...state.topics.values()].map(({ name, partitions }) => ({
          topic: name,
          partitions: partitions.filter(kind.isNeeded).map(({ index }) => index),
        }));
      const replicaElectionResults = wanted.map(({ topic, partitions }) => {
        const rules = rulesOf(topic);
        const partitionResult = partitions.map((partitionId) => ({
          partitionId,
          ...electOne(state, kind, topic, partitionId, rules),
        }));
        const elected = partitionResult
          .filter(({ errorCode }) => errorCode === ErrorCode.NONE)
          .map(({ partitionId }) => partitionId);
        if (elected.length > 0) context.audit("ElectLeaders", { electionType, topic, partitions: elected });
        return { topic, partitionResult };
      });
      return { replicaElectionResults };
    });
  },
);
