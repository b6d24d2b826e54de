/** Works out a cluster from the newest copy of its metadata and the logs that its brokers hold. No I/O. */
import {
  type BrokerId,
  type EntityConfig,
  hasReached,
  isInternalTopic,
  NOBODY,
  type TopicId,
} from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import type { CopiedPartition, CopiedTopic, MetadataCopy } from "../image/metadata-copy.ts";
import type { StoredCluster, StoredTopic } from "../image/stored-cluster.ts";
import { MAX_TOMBSTONES } from "../layout/controller-state.ts";
import { epochEntryName, epochNonceOf, epochOfEntry, type FinishedRecovery } from "../layout/history.ts";
import { type BrokerFacts, type FoundReplica, mergePartition, withoutData } from "./merge-partition.ts";
import type { HeldLog, SourceSummary } from "./source.ts";

/**
 * Nobody knows the last numbers that the lost store gave out. So the controller epoch jumps by more than could
 * have been used since any copy, and every other counter follows from it. Epochs have room for 20,000 such jumps,
 * and member epochs for 2,000.
 */
const EPOCH_JUMP = 100_000;
const IDS_PER_EPOCH = 1_000_000;
/** A zxid's upper half counts ZooKeeper's elections, and this leaves room for 780 of them. */
const MEMBER_EPOCHS_PER_EPOCH = 2 ** 25;

/** The retention of a topic that was rebuilt from its folders is unknown, so nothing is deleted. */
const KEEP_EVERYTHING = { "retention.ms": "-1", "retention.bytes": "-1" };

/** A source, compared with the store as the recovery found it. */
export interface ComparedSource extends SourceSummary {
  /** The store held all that this broker saw. */
  readonly isInStore: boolean;
}

export interface MergeInput {
  readonly base: MetadataCopy;
  readonly sources: readonly ComparedSource[];
  readonly without: readonly BrokerId[];
  /** Brokers that run and have seen more than the store. One may be newer than every copy. */
  readonly runningBrokerIds: readonly BrokerId[];
  /** The highest that the store, any source or any running service has seen. */
  readonly highestControllerEpoch: number;
  readonly nextProducerId: number;
}

export interface MergeResult {
  readonly cluster: StoredCluster;
  readonly recovery: FinishedRecovery;
  /** Brokers that hold replicas, and have neither reported in full nor been given up. */
  readonly awaited: readonly BrokerId[];
  /** Topics that are newer than the copy, and were rebuilt from their folders without their configs. */
  readonly adopted: readonly string[];
  /** Partitions, as TOPIC-INDEX, of which no broker has a log. */
  readonly dataless: readonly string[];
}

type Found = HeldLog & FoundReplica;

function factsOf({ base, sources, without }: MergeInput): BrokerFacts {
  const byId = new Map(sources.map((source) => [source.brokerId, source]));
  const oldestEpoch = Math.min(...base.terms.map(epochOfEntry));
  const forked = sources.filter(
    ({ isInStore, position }) =>
      base.brokerId !== NOBODY &&
      isInStore &&
      epochNonceOf(position) > 0 &&
      position.controllerEpoch >= oldestEpoch &&
      !base.terms.includes(epochEntryName(position)),
  );
  const hasForked = (id: BrokerId): boolean => forked.some(({ brokerId }) => brokerId === id);
  return {
    hasForked,
    mayHoldUnlisted: (id) => byId.get(id)?.listsAllLogs !== true,
    isCovered: (id) => {
      const source = byId.get(id);
      return source !== undefined && !hasForked(id) && hasReached(base.position, source.position);
    },
    sawMore: (id) => {
      const source = byId.get(id);
      if (source === undefined || source.isInStore) return false;
      // A recovered store has a later position than any copy, but only because its epoch jumped.
      return base.brokerId === NOBODY || !hasReached(base.position, source.position);
    },
    isGivenUp: (id) => without.includes(id) && byId.get(id)?.isFinal !== true,
  };
}

/** Leaves out the logs of deleted topics, which stay on their disks. */
function liveLogs({ base, sources }: MergeInput, deleted: ReadonlySet<TopicId>, facts: BrokerFacts): Found[] {
  const known = new Set(base.topics.map(({ id }) => id));
  // A topic that an earlier copy has and the newest lacks was deleted in between.
  const earlier = sources.flatMap(({ brokerId, copy }) =>
    copy && !facts.hasForked(brokerId) && hasReached(base.position, copy.position) && base.brokerId !== NOBODY
      ? copy.topicIds
      : [],
  );
  const gone = new Set([...deleted, ...earlier].filter((id) => !known.has(id)));
  return sources.flatMap(({ brokerId, logs }) =>
    logs
      .filter(({ topicId }) => !gone.has(topicId))
      .map((log) => ({ ...log, brokerId, lastEpoch: log.lastEpoch })),
  );
}

/** One topic for each name. A log that is newer than the copy takes the name from the copy's topic. */
function chooseTopics(
  { base, sources }: MergeInput,
  logs: readonly Found[],
  facts: BrokerFacts,
): CopiedTopic[] {
  const byName = new Map(base.topics.map((topic) => [topic.name, topic]));
  const known = new Set(base.topics.map(({ id }) => id));
  const held = new Set(logs.map(({ topicId }) => topicId));
  const unknown = groupBy(
    logs.filter(({ topicId }) => !known.has(topicId)),
    ({ brokerId }) => brokerId,
  );
  const oldestFirst = sources.toSorted((a, b) => (hasReached(a.position, b.position) ? 1 : -1));
  for (const { brokerId } of oldestFirst) {
    const isNewer = !facts.isCovered(brokerId) && !facts.hasForked(brokerId);
    for (const { topicId, topic } of unknown.get(brokerId) ?? []) {
      const sameName = byName.get(topic);
      if (sameName === undefined || (!isInternalTopic(topic) && (isNewer || !held.has(sameName.id))))
        byName.set(topic, { id: topicId, name: topic, partitions: [] });
    }
  }
  return [...byName.values()];
}

function neverCopied(replicas: readonly BrokerId[]): CopiedPartition {
  const none = { adding: [], removing: [], isr: [], eligible: [], lastKnown: [], missing: [] };
  return { ...none, replicas, leaderEpoch: 0, partitionEpoch: 0 };
}

export function mergeCluster(input: MergeInput): MergeResult {
  const { base, sources, without } = input;
  const controllerEpoch = input.highestControllerEpoch + EPOCH_JUMP;
  const epochJump = controllerEpoch - base.position.controllerEpoch;
  const facts = factsOf(input);
  const known = new Set(base.topics.map(({ id }) => id));
  const deleted = new Set(
    sources
      .flatMap(({ copy }) => copy?.deletedTopicIds ?? [])
      .concat(base.deletedTopicIds)
      .filter((id) => !known.has(id)),
  );
  const logs = liveLogs(input, deleted, facts);
  const logsByTopic = groupBy(logs, ({ topicId }) => topicId);

  const dataless: string[] = [];
  const topics = chooseTopics(input, logs, facts).map(({ id, name, partitions }): StoredTopic => {
    const byIndex = groupBy(logsByTopic.get(id) ?? [], ({ partition }) => partition);
    const count = [...byIndex.keys()].reduce((most, index) => Math.max(most, index + 1), partitions.length);
    const merged = Array.from({ length: count }, (_, index) => {
      const holders = byIndex.get(index) ?? [];
      const placed = holders.length > 0 ? holders : (byIndex.get(count - 1) ?? []);
      const copied =
        partitions[index] ?? neverCopied(placed.map(({ brokerId }) => brokerId).sort((a, b) => a - b));
      const partition = mergePartition(index, copied, holders, facts, epochJump);
      if (holders.length > 0 || copied.replicas.some(facts.mayHoldUnlisted)) return partition;
      dataless.push(`${name}-${index}`);
      return withoutData(partition);
    });
    return { id, name, partitions: merged };
  });

  const adopted = topics.filter(({ id }) => !known.has(id)).map(({ name }) => name);
  const copiedNames = new Set(topics.filter(({ id }) => known.has(id)).map(({ name }) => name));
  const configs: EntityConfig[] = [
    ...base.configs.filter(({ type, name }) => type !== "topics" || copiedNames.has(name)),
    ...adopted.map((name) => ({ type: "topics" as const, name, values: KEEP_EVERYTHING })),
  ];
  const firstId = controllerEpoch * IDS_PER_EPOCH;
  const tombstones = [...deleted]
    .slice(-MAX_TOMBSTONES)
    .map((topicId, index) => ({ topicId, serial: index + 1 }));
  const final = sources.filter(({ isFinal }) => isFinal);
  const brokers = new Set([
    ...base.brokerIds,
    ...input.runningBrokerIds,
    ...topics.flatMap(({ partitions }) => partitions.flatMap(({ replicas }) => replicas)),
    ...sources.map(({ brokerId }) => brokerId),
  ]);
  for (const id of [...without, ...final.map(({ brokerId }) => brokerId)]) brokers.delete(id);
  return {
    cluster: {
      clusterId: base.clusterId,
      controllerEpoch,
      nextProducerId: Math.max(firstId, input.nextProducerId + IDS_PER_EPOCH * 1000),
      topics,
      configs,
      acls: base.acls,
      tombstones,
    },
    recovery: {
      controllerEpoch,
      basePosition: base.position,
      positions: new Map(final.map(({ brokerId, position }) => [brokerId, position])),
      memberEpochOffset: base.highestMemberEpoch + epochJump * MEMBER_EPOCHS_PER_EPOCH,
    },
    awaited: [...brokers].sort((a, b) => a - b),
    adopted,
    dataless,
  };
}
