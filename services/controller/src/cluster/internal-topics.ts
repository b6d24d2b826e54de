import {
  type ConfigValues,
  isInternalTopic,
  NOBODY,
  OFFSETS_TOPIC,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import { randomUuid } from "@millrace/protocol";
import type { Random } from "@millrace/runtime";
import { electPreferred } from "../partitions/election.ts";
import { newPartition } from "../partitions/partition.ts";
import { isReassigning, startReassignment, targetReplicas } from "../partitions/reassignment.ts";
import { cheapest, Tally } from "../placement/load.ts";
import { Placer } from "../placement/placer.ts";
import type { ClusterState, TopicRecord } from "./cluster-state.ts";
import { clusterSetting, rulebook } from "./defaults.ts";
import { updatePartition, updateTopics } from "./update.ts";

const SETTING_PREFIXES = [
  [OFFSETS_TOPIC, "offsets.topic"],
  [TRANSACTIONS_TOPIC, "transaction.state.log"],
] as const;

type SettingPrefix = (typeof SETTING_PREFIXES)[number][1];

function initialConfig(state: ClusterState, prefix: SettingPrefix): ConfigValues {
  const minIsr = prefix === "transaction.state.log" ? clusterSetting(state, `${prefix}.min.isr`) : undefined;
  return {
    "cleanup.policy": "compact",
    "compression.type": "producer",
    "segment.bytes": String(clusterSetting(state, `${prefix}.segment.bytes`)),
    "unclean.leader.election.enable": "false",
    ...(minIsr !== undefined && { "min.insync.replicas": String(minIsr) }),
  };
}

/** New replicas come by reassignment, so that `minIsr` rises only once they are in sync. */
function widen(state: ClusterState, topic: TopicRecord, placer: Placer, replicationFactor: number): void {
  const targets = topic.partitions.map(targetReplicas);
  if (targets.every((replicas) => replicas.length >= replicationFactor)) return;
  const widened = placer.widen(targets, replicationFactor);
  updateTopics(state, [topic], (partition) => {
    const target = widened[partition.index];
    const isDue =
      target !== undefined && partition.removing.length === 0 && target.length > partition.replicas.length;
    return isDue ? startReassignment(partition, target) : partition;
  });
}

/** Gives every partition an owner, and moves no more than it takes to even out the live coordinators. */
function assignOwners(state: ClusterState, topic: TopicRecord): void {
  const live = state.roster.live("coordinator");
  const owned = new Tally();
  for (const { coordinator } of topic.partitions) owned.add(coordinator);
  const owners = topic.partitions.map((partition) => partition.coordinator);
  const moveWhere = (isDue: (owner: number, idlest: number) => boolean): boolean => {
    const idlest = cheapest(live, (id) => [owned.of(id)]) ?? NOBODY;
    const due = [...owners.keys()].filter((index) => isDue(owners[index] ?? NOBODY, idlest));
    const index = cheapest(due, (each) => [-owned.of(owners[each] ?? NOBODY)]);
    if (index === undefined) return false;
    owned.add(owners[index] ?? NOBODY, -1);
    owned.add(idlest);
    owners[index] = idlest;
    return true;
  };
  while (
    moveWhere((owner, idlest) => owner !== idlest && state.roster.standing("coordinator", owner) === "gone")
  );
  while (moveWhere((owner, idlest) => live.includes(owner) && owned.of(owner) > owned.of(idlest) + 1));
  updateTopics(state, [topic], (partition) => ({
    ...partition,
    coordinator: owners[partition.index] ?? NOBODY,
  }));
}

/** Creates the internal topics once a broker is live, and keeps their replicas and owners fit for the cluster. */
export function tendInternalTopics(state: ClusterState, random: Random): void {
  const sites = state.roster.sites();
  const liveCount = sites.filter((site) => site.isLive).length;
  const placer = new Placer(
    sites.filter((site) => site.isLive),
    [],
    sites,
  );
  for (const [name, prefix] of SETTING_PREFIXES) {
    const replicationFactor = Math.min(clusterSetting(state, `${prefix}.replication.factor`), liveCount);
    let topic = state.topics.get(name);
    if (topic === undefined) {
      if (liveCount === 0) continue;
      state.setConfig("topics", name, initialConfig(state, prefix));
      topic = state.addTopic(randomUuid(random), name);
      const rules = rulebook(state)(name);
      const placed = placer.place(clusterSetting(state, `${prefix}.num.partitions`), replicationFactor);
      for (const [index, replicas] of placed.entries())
        state.putPartition(topic, newPartition(index, replicas, rules));
    }
    widen(state, topic, placer, replicationFactor);
    assignOwners(state, topic);
  }
}

/** A young cluster's internal partitions all start on its first broker, and should not wait there for a timer. */
export function spreadWidenedLeader(state: ClusterState, topic: TopicRecord, index: number): void {
  const partition = topic.partitions[index];
  if (!isInternalTopic(topic.name) || partition === undefined || isReassigning(partition)) return;
  const rules = rulebook(state)(topic.name);
  updatePartition(state, topic, electPreferred(partition, rules), rules);
}
