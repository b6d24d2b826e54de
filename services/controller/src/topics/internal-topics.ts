import {
  type ConfigValues,
  isInternalTopic,
  NOBODY,
  OFFSETS_TOPIC,
  SHARE_STATE_TOPIC,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import { randomUuid } from "@millrace/protocol";
import type { Random } from "@millrace/runtime";
import { electPreferred } from "../partitions/leader-election.ts";
import { isReassigning, startReassignment, targetReplicas } from "../partitions/reassignment.ts";
import { CountsById, minBy } from "../placement/load.ts";
import { ReplicaPlacer } from "../placement/replica-placer.ts";
import { clusterSetting, policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { addPartitions, updatePartition, updatePartitions } from "./update-partitions.ts";

const SETTING_PREFIXES = [
  [OFFSETS_TOPIC, "offsets.topic"],
  [TRANSACTIONS_TOPIC, "transaction.state.log"],
  [SHARE_STATE_TOPIC, "share.coordinator.state.topic"],
] as const;

type SettingPrefix = (typeof SETTING_PREFIXES)[number][1];

function initialConfig(state: ClusterState, prefix: SettingPrefix): ConfigValues {
  const minIsr = prefix === "offsets.topic" ? undefined : clusterSetting(state, `${prefix}.min.isr`);
  return {
    "cleanup.policy": "compact",
    "compression.type": "producer",
    "segment.bytes": String(clusterSetting(state, `${prefix}.segment.bytes`)),
    "unclean.leader.election.enable": "false",
    ...(minIsr !== undefined && { "min.insync.replicas": String(minIsr) }),
  };
}

/** New replicas come by reassignment, so that `minIsr` rises only once they are in sync. */
function addReplicas(state: ClusterState, topic: TopicRecord, placer: ReplicaPlacer, factor: number): void {
  const targets = topic.partitions.map(targetReplicas);
  if (targets.every((replicas) => replicas.length >= factor)) return;
  const newTargets = placer.addReplicas(targets, factor);
  updatePartitions(state, [topic], (partition) => {
    const target = newTargets[partition.index];
    const isDue =
      target !== undefined && partition.removing.length === 0 && target.length > partition.replicas.length;
    return isDue ? startReassignment(partition, target) : partition;
  });
}

/** Gives every partition an owner, and moves no more than it takes to even out the live coordinators. */
function assignOwners(state: ClusterState, topic: TopicRecord): void {
  const live = state.members.live("coordinator");
  const owned = new CountsById();
  for (const { coordinator } of topic.partitions) owned.add(coordinator);
  const owners = topic.partitions.map((partition) => partition.coordinator);
  const moveWhere = (isDue: (owner: number, leastLoaded: number) => boolean): boolean => {
    const leastLoaded = minBy(live, (id) => [owned.of(id)]) ?? NOBODY;
    const due = [...owners.keys()].filter((index) => isDue(owners[index] ?? NOBODY, leastLoaded));
    const index = minBy(due, (each) => [-owned.of(owners[each] ?? NOBODY)]);
    if (index === undefined) return false;
    owned.add(owners[index] ?? NOBODY, -1);
    owned.add(leastLoaded);
    owners[index] = leastLoaded;
    return true;
  };
  const isFenced = (id: number): boolean => state.members.statusOf("coordinator", id) === "fenced";
  while (moveWhere((owner, target) => owner !== target && isFenced(owner)));
  while (moveWhere((owner, target) => live.includes(owner) && owned.of(owner) > owned.of(target) + 1));
  updatePartitions(state, [topic], (partition) => ({
    ...partition,
    coordinator: owners[partition.index] ?? NOBODY,
  }));
}

/**
 * Creates the internal topics once a broker is live, and adds replicas and moves owners as members change.
 * The topic of share groups is created only when it is asked for.
 */
export function maintainInternalTopics(state: ClusterState, random: Random, createsShareState = false): void {
  const brokers = state.members.usableBrokers();
  const live = brokers.filter((broker) => broker.isLive);
  const placer = new ReplicaPlacer(live, [], brokers);
  for (const [name, prefix] of SETTING_PREFIXES) {
    const replicationFactor = Math.min(clusterSetting(state, `${prefix}.replication.factor`), live.length);
    let topic = state.topics.get(name);
    if (topic === undefined) {
      if (live.length === 0 || (name === SHARE_STATE_TOPIC && !createsShareState)) continue;
      state.setConfig("topics", name, initialConfig(state, prefix));
      topic = state.addTopic(randomUuid(random), name);
      const partitionCount = clusterSetting(state, `${prefix}.num.partitions`);
      addPartitions(state, topic, placer.place(partitionCount, replicationFactor));
    }
    addReplicas(state, topic, placer, replicationFactor);
    assignOwners(state, topic);
  }
}

/** A young cluster's internal partitions all start on its first broker, and should not wait there for a timer. */
export function electPreferredIfInternal(state: ClusterState, topic: TopicRecord, index: number): void {
  const partition = topic.partitions[index];
  if (!isInternalTopic(topic.name) || partition === undefined || isReassigning(partition)) return;
  const policy = policyLookup(state)(topic.name);
  updatePartition(state, topic, electPreferred(partition, policy), policy);
}
