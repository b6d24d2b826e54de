import { resolveTopicConfig } from "@millrace/metadata";
import { CreateTopics, ErrorCode } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import { GatewayError, succeeded } from "../messages/errors.ts";

const REPLICAS = 3;
const CREATE_TIMEOUT_MS = 10_000;
const CONFIGS = {
  "cleanup.policy": "compact",
  "unclean.leader.election.enable": "false",
  // The largest schema, with every character escaped.
  "max.message.bytes": String(8 * 1024 * 1024),
};

/** Another gateway may get there first. */
export async function createSchemasTopic(client: KafkaClient, name: string): Promise<void> {
  const topic = {
    name,
    numPartitions: 1,
    replicationFactor: client.brokers.liveIds.length >= REPLICAS ? REPLICAS : -1,
    configs: Object.entries(CONFIGS).map(([name, value]) => ({ name, value })),
  };
  const [result] = (await client.request(CreateTopics, { topics: [topic], timeoutMs: CREATE_TIMEOUT_MS }))
    .topics;
  if (result?.errorCode !== ErrorCode.TOPIC_ALREADY_EXISTS) succeeded(result, topicSubject(name));
}

/** A client can make the topic by accident, with a retention that would delete schemas. */
export function checkSchemasTopic({ image }: KafkaClient, name: string): void {
  const refuse = (problem: string): never => {
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `${topicSubject(name)} cannot hold schemas, because ${problem}`,
    );
  };
  if (resolveTopicConfig(image.config("topics", name)).cleanupPolicy.join() !== "compact")
    refuse("retention would delete them. Give it the config cleanup.policy=compact.");
  if ((image.topics.get(name)?.partitions.length ?? 1) > 1)
    refuse("it has more than one partition. Name another topic in schema.registry.topic.");
}
