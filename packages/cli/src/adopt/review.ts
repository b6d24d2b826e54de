/** Fills the report of an adoption: what carries over, what has no effect, and what blocks it. */
import { nameList } from "@millrace/runtime";
import type { FoundFolder, OldMessages } from "@millrace/storage";
import { brokerIdsOf, checkCluster, type StoreSurvey } from "@millrace/zookeeper";
import { contentsText } from "../admin/output/cluster-contents.ts";
import { bytesText, pluralize } from "../admin/output/format.ts";
import { classifyTopicConfig } from "../kafka-settings/classify.ts";
import { type BrokerReplicas, pathList } from "./replicas.ts";
import type { Report } from "./report.ts";

/** For a cluster whose znodes are still Kafka's. */
export function reviewCluster(report: Report, store: StoreSurvey): void {
  const { cluster } = store;
  report.carriesOver.push(
    `Cluster ${cluster.clusterId}, with replicas on broker ${nameList(brokerIdsOf(cluster)) || "none"}.`,
    `${contentsText(cluster)}, and their configs.`,
    "Committed offsets, producer ids and open transactions.",
  );
  report.blockers.push(...store.unfinishedKafkaWork);
  for (const { name: topic, values } of cluster.configs.filter(({ type }) => type === "topics")) {
    for (const [name, value] of Object.entries(values))
      report.add({ ...classifyTopicConfig(name, value), name: `${name} of topic ${topic}` });
  }
  checkCluster(cluster);
}

/** Gives the folders whose old messages have to be converted. */
export function reviewReplicas(
  report: Report,
  replicas: BrokerReplicas,
  oldMessages: ReadonlyMap<string, OldMessages | undefined>,
): FoundFolder[] {
  const { brokerId, logs, futures } = replicas;
  const own = logs.filter((folder) => replicas.assignmentOf(folder) !== undefined);
  report.carriesOver.push(`${pluralize(own.length, "replica")} of broker ${brokerId}, where they lie.`);
  report.blockers.push(...replicas.blockers());
  const ofOtherTopic = own.filter(
    (folder) => folder.topicId !== undefined && folder.topicId !== replicas.assignmentOf(folder)?.topic.id,
  );
  if (ofOtherTopic.length > 0) {
    report.blockers.push(
      `ZooKeeper has another topic id than ${pathList(ofOtherTopic)}. If that is the topic's data, stop Kafka and delete partition.metadata in it. If it is left from a deleted topic, move it out of log.dirs.`,
    );
  }
  if (own.length < logs.length) {
    const unassigned = logs.filter((folder) => replicas.assignmentOf(folder) === undefined);
    report.notes.push(
      `Broker ${brokerId} has no replica for ${pathList(unassigned)}, so that is not served.`,
    );
  }
  if (futures.length > 0)
    report.notes.push(`A move between log folders is under way, and will start again: ${pathList(futures)}.`);

  const old = own.flatMap((folder) => {
    const found = oldMessages.get(folder.path);
    return found === undefined ? [] : { folder, ...found };
  });
  const unsure = old.filter(({ folder, isAtEnd }) => {
    const { isr = [], eligible = [] } = replicas.assignmentOf(folder)?.partition ?? {};
    return isAtEnd && ![...isr, ...eligible].includes(brokerId);
  });
  if (unsure.length > 0) {
    report.blockers.push(
      `${pathList(unsure.map(({ folder }) => folder))} ends in a message format from before Kafka 0.11 and is out of sync, so nothing shows where it differs from its leader. Let it catch up under Kafka, or move it out of log.dirs to have it fetched again.`,
    );
  }
  if (old.length > 0) {
    const size = bytesText(old.reduce((sum, { bytes }) => sum + bytes, 0));
    report.notes.push(
      `${size} of segments in a message format from before Kafka 0.11 must be converted, which lengthens the downtime: ${pathList(old.map(({ folder }) => folder))}. "millrace convert-log" can do that beforehand.`,
    );
  }
  return old.map(({ folder }) => folder);
}
