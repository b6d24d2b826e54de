import { type ClusterImage, DEFAULT_ENTITY } from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { visibleTopics } from "../kafka/topics.ts";
import type { ConfigResource, RequestOf, TopicPartition } from "../messages/types.ts";
import { alterConfigs } from "./configs.ts";

const RATES = ["leader.replication.throttled.rate", "follower.replication.throttled.rate"] as const;
const SOURCES = "leader.replication.throttled.replicas";
const TARGETS = "follower.replication.throttled.replicas";

type Change = RequestOf<"AlterConfigs">["changes"][number];

export interface ReplicaCopy extends TopicPartition {
  readonly from: readonly number[];
  readonly to: readonly number[];
}

function alter(client: KafkaClient, resource: ConfigResource, changes: Change[]): Promise<unknown> {
  return alterConfigs(client, { resource, changes, validateOnly: false });
}

/** The lowest rate that is set on any broker, or 0. */
export function throttleIn(image: ClusterImage): number {
  const rates = [...image.configs("brokers").values()].flatMap((values) =>
    RATES.flatMap((name) => values[name] ?? []),
  );
  return rates.length === 0 ? 0 : Math.min(...rates.map(Number));
}

/** Sets the same configs as Kafka's reassignment tool, so that either can lift what the other set. */
export async function applyThrottle(
  client: KafkaClient,
  bytesPerSecond: number,
  copies: readonly ReplicaCopy[],
): Promise<void> {
  const rates = RATES.map(
    (name): Change => ({ name, value: String(bytesPerSecond), operation: "CONFIG_OPERATION_SET" }),
  );
  await mapConcurrently(client.brokers.liveIds, (brokerId) => alter(client, { brokerId }, rates));
  const topics = groupBy(
    copies.filter(({ to }) => to.length > 0),
    ({ topic }) => topic,
  );
  await mapConcurrently([...topics], async ([topic, ofTopic]) => {
    const changes = [SOURCES, TARGETS]
      .filter((name) => client.image.config("topics", topic)[name] !== "*")
      .map((name): Change => {
        const end = name === SOURCES ? "from" : "to";
        const replicas = ofTopic.flatMap((copy) => copy[end].map((id) => `${copy.partition}:${id}`));
        return { name, value: replicas.join(","), operation: "CONFIG_OPERATION_APPEND" };
      });
    if (changes.length > 0) await alter(client, { topic }, changes);
  });
}

export async function liftThrottle(client: KafkaClient): Promise<void> {
  const { image } = client;
  const removal = (name: string): Change => ({ name, value: "", operation: "CONFIG_OPERATION_DELETE" });
  const limited = [...image.configs("brokers")].filter(
    ([name, values]) => name !== DEFAULT_ENTITY && RATES.some((rate) => rate in values),
  );
  await alter(client, { allBrokers: true }, RATES.map(removal));
  await mapConcurrently(limited, ([name]) => alter(client, { brokerId: Number(name) }, RATES.map(removal)));
  const topics = (await visibleTopics(client)).filter(({ name }) =>
    [SOURCES, TARGETS].some((list) => list in image.config("topics", name)),
  );
  await mapConcurrently(topics, ({ name }) =>
    alter(client, { topic: name }, [SOURCES, TARGETS].map(removal)),
  );
}
