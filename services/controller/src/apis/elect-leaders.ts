import { NOBODY } from "@millrace/metadata";
import { ElectLeaders, ErrorCode, errorResponse, Operation } from "@millrace/protocol";
import { electPreferred } from "../partitions/leader-election.ts";
import type { Partition } from "../partitions/partition.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { beginRecovery, completeRecovery } from "../topics/unclean-recovery.ts";
import { updatePartition } from "../topics/update-partitions.ts";
import {
  type AdminContext,
  defineClusterApi,
  type Outcome,
  refuse,
  SUCCESS,
  UNKNOWN_PARTITION,
} from "./context.ts";

type Requested = readonly { readonly topic: string; readonly partitions: readonly number[] }[];
type PartitionsToElect = readonly (readonly [TopicRecord, readonly Partition[]])[];

interface ElectionKind {
  isNeeded(partition: Partition): boolean;
  /** Gathers what the elections need to know, and returns the change that runs them. */
  prepare(
    context: AdminContext,
    needed: (state: ClusterState) => PartitionsToElect,
  ): Promise<(state: ClusterState) => void>;
  readonly failure: Outcome;
}

const NOT_NEEDED = refuse(ErrorCode.ELECTION_NOT_NEEDED, "The partition needs no election.");

const PREFERRED: ElectionKind = {
  isNeeded: ({ leader, replicas }) => leader !== replicas[0],
  prepare: async (_context, needed) => (state) => {
    const policyOf = policyLookup(state);
    for (const [topic, partitions] of needed(state)) {
      const policy = policyOf(topic.name);
      for (const partition of partitions)
        updatePartition(state, topic, electPreferred(partition, policy), policy);
    }
  },
  failure: refuse(ErrorCode.PREFERRED_LEADER_NOT_AVAILABLE, "The preferred replica is not live and in sync."),
};

const UNCLEAN: ElectionKind = {
  isNeeded: ({ leader }) => leader === NOBODY,
  async prepare(context, needed) {
    const round = await context.read((state) => beginRecovery(state, needed(state)));
    const answers = await context.askLogEnds(round);
    return (state) => void completeRecovery(state, round, answers);
  },
  failure: refuse(
    ErrorCode.ELIGIBLE_LEADERS_NOT_AVAILABLE,
    "No replica of the partition is live, or a live one did not say where its log ends.",
  ),
};

/** By electionType. */
const KINDS: readonly ElectionKind[] = [PREFERRED, UNCLEAN];

/** With none named, those that need an election. */
function wantedIn(state: ClusterState, kind: ElectionKind, named: Requested | null): Requested {
  return (
    named ??
    [...state.topics.values()].map(({ name, partitions }) => ({
      topic: name,
      partitions: partitions.filter(kind.isNeeded).map(({ index }) => index),
    }))
  );
}

/** Each partition once, however often it is named. */
function neededIn(state: ClusterState, kind: ElectionKind, wanted: Requested): PartitionsToElect {
  const byTopic = new Map<TopicRecord, Set<Partition>>();
  for (const { topic: name, partitions } of wanted) {
    const topic = state.topics.get(name);
    if (topic === undefined) continue;
    const needed = byTopic.get(topic) ?? new Set();
    byTopic.set(topic, needed);
    for (const index of partitions) {
      const partition = topic.partitions[index];
      if (partition !== undefined && kind.isNeeded(partition)) needed.add(partition);
    }
  }
  return [...byTopic].map(([topic, partitions]) => [topic, [...partitions]]);
}

export const electLeaders = defineClusterApi(ElectLeaders, Operation.ALTER, async (request, context) => {
  const { electionType, topicPartitions } = request;
  const kind = KINDS[electionType];
  if (kind === undefined)
    return errorResponse(ElectLeaders, request, ErrorCode.INVALID_REQUEST, "electionType must be 0 or 1.");

  const elect = await kind.prepare(context, (state) =>
    neededIn(state, kind, wantedIn(state, kind, topicPartitions)),
  );
  return context.change((state) => {
    const wanted = wantedIn(state, kind, topicPartitions);
    const needed = new Set(
      neededIn(state, kind, wanted).flatMap(([{ name }, partitions]) =>
        partitions.map(({ index }) => `${name}-${index}`),
      ),
    );
    elect(state);
    const outcomeOf = (name: string, index: number): Outcome => {
      const partition = state.topics.get(name)?.partitions[index];
      if (partition === undefined) return UNKNOWN_PARTITION;
      if (kind.isNeeded(partition)) return kind.failure;
      return needed.delete(`${name}-${index}`) ? SUCCESS : NOT_NEEDED;
    };
    const replicaElectionResults = wanted.map(({ topic, partitions }) => {
      const partitionResult = partitions.map((partitionId) => ({
        partitionId,
        ...outcomeOf(topic, partitionId),
      }));
      const elected = partitionResult
        .filter(({ errorCode }) => errorCode === ErrorCode.NONE)
        .map(({ partitionId }) => partitionId);
      if (elected.length > 0) context.audit("ElectLeaders", { electionType, topic, partitions: elected });
      return { topic, partitionResult };
    });
    return { replicaElectionResults };
  });
});
