import { type ClusterImage, DEFAULT_ENTITY } from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import type { Asked, ConfigResource, TopicPartition } from "../messages.ts";
import type { Session } from "../session.ts";
import { visibleTopics } from "../topics.ts";
import { mapFew } from "../waiting.ts";
import { alterConfigs } from "./configs.ts";

const RATES = ["leader.replication.throttled.rate", "follower.replication.throttled.rate"] as const;
const SOURCES = "leader.replication.throttled.replicas";
const TARGETS = "follower.replication.throttled.replicas";

type Change = Asked<"AlterConfigs">["changes"][number];

export interface Copying extends TopicPartition {
  readonly from: readonly number[];
  readonly to: readonly number[];
}

function alter(session: Session, resource: ConfigResource, changes: Change[]): Promise<unknown> {
  return alterConfigs(session, { resource, changes, validateOnly: false });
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
  session: Session,
  bytesPerSecond: number,
  copies: readonly Copying[],
): Promise<void> {
  const rates = RATES.map(
    (name): Change => ({ name, value: String(bytesPerSecond), operation: "CONFIG_OPERATION_SET" }),
  );
  await mapFew(session.core.brokers.liveIds, (brokerId) => alter(session, { brokerId }, rates));
  const topics = groupBy(
    copies.filter(({ to }) => to.length > 0),
    ({ topic }) => topic,
  );
  await mapFew([...topics], async ([topic, ofTopic]) => {
    const changes = (
      [
        [SOURCES, "from"],
        [TARGETS, "to"],
      ] as const
    )
      .filter(([name]) => session.image.config("topics", topic)[name] !== "*")
      .map(([name, side]): Change => {
        const replicas = ofTopic.flatMap((copy) => copy[side].map((id) => `${copy.partition}:${id}`));
        return { name, value: replicas.join(","), operation: "CONFIG_OPERATION_APPEND" };
      });
    if (changes.length > 0) await alter(session, { topic }, changes);
  });
}

export async function liftThrottle(session: Session): Promise<void> {
  const { image } = session;
  const removal = (name: string): Change => ({ name, value: "", operation: "CONFIG_OPERATION_DELETE" });
  const limited = [...image.configs("brokers")].filter(
    ([name, values]) => name !== DEFAULT_ENTITY && RATES.some((rate) => rate in values),
  );
  await alter(session, { allBrokers: true }, RATES.map(removal));
  await mapFew(limited, ([name]) => alter(session, { brokerId: Number(name) }, RATES.map(removal)));
  const topics = (await visibleTopics(session)).filter(({ name }) =>
    [SOURCES, TARGETS].some((list) => list in image.config("topics", name)),
  );
  await mapFew(topics, ({ name }) => alter(session, { topic: name }, [SOURCES, TARGETS].map(removal)));
}
