import { isInternalTopic } from "@millrace/metadata";
import type { ClusterContents } from "@millrace/zookeeper";
import { pluralize } from "./format.ts";

/** Such as "2 topics with 9 partitions, 1 ACL, 3 users, 0 quotas". */
export function contentsText(cluster: ClusterContents): string {
  const topics = cluster.topics.filter(({ name }) => !isInternalTopic(name));
  const partitionCount = topics.reduce((sum, { partitions }) => sum + partitions.length, 0);
  const entities = cluster.configs.filter(({ type }) => ["users", "clients", "ips"].includes(type));
  const having = (test: (name: string) => boolean): number =>
    entities.filter(({ values }) => Object.keys(values).some(test)).length;
  const isCredential = (name: string): boolean => name.startsWith("SCRAM-");
  return [
    `${pluralize(topics.length, "topic")} with ${pluralize(partitionCount, "partition")}`,
    pluralize(cluster.acls.length, "ACL"),
    pluralize(having(isCredential), "user"),
    pluralize(
      having((name) => !isCredential(name)),
      "quota",
    ),
  ].join(", ");
}
