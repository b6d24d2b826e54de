import { AdoptionCluster } from "@millrace/tests/adoption";
import { Topic } from "../load/topic.ts";
import { type Context, defineRow } from "../method/row.ts";
import { GIB } from "../method/usage.ts";
import { SHARED_SETTINGS } from "../systems/system.ts";
import { lower } from "./metrics.ts";

const KAFKA = "3.9.1";
const PARTITIONS = 1000;
const RECORD_BYTES = 1024;
const REQUEST_TIMEOUT_MS = 30_000;

function createCluster(): Promise<AdoptionCluster> {
  return AdoptionCluster.create({
    java: { profile: "benchmark" },
    properties: ({ number, addresses }) => ({
      "broker.id": number,
      listeners: `PLAINTEXT://${addresses[0]}`,
      ...SHARED_SETTINGS,
    }),
  });
}

/** From the moment that Kafka has stopped until every partition has acknowledged a record. */
function timeDowntime({ systemName }: Context, cluster: AdoptionCluster, topic: Topic): Promise<number> {
  const takeOver = async (): Promise<void> => {
    await cluster.adopt();
    await cluster.startMillrace(["controller", "coordinator"]);
  };
  return topic.withProbe(REQUEST_TIMEOUT_MS, async (write) => {
    await cluster.stop();
    const startMs = performance.now();
    const start = systemName === "Kafka" ? cluster.startKafka(KAFKA) : takeOver();
    const [endMs] = await Promise.all([write().then(() => performance.now()), start]);
    return (endMs - startMs) / 1000;
  });
}

async function measure(
  context: Context,
  cluster: AdoptionCluster,
): Promise<Record<"small" | "large" | "growth", number>> {
  const { systemName: name, driver, scaled } = context;
  const servers = { name, bootstrap: cluster.bootstrap(), tlsBootstrap: "", brokers: [] };
  const create = (partitions: number): Promise<Topic> =>
    Topic.create(driver, servers, { partitions, replicas: 3, recordBytes: RECORD_BYTES });
  await cluster.startKafka(KAFKA);
  const [wide, long] = [await create(scaled(PARTITIONS)), await create(6)];
  const small = await timeDowntime(context, cluster, wide);
  if (name === "Millrace") {
    await wide.settle();
    await cluster.stop();
    await cluster.adopt("--undo");
    await cluster.startKafka(KAFKA);
  }
  for (const topic of [wide, long]) await topic.settle();
  await long.produce(scaled(GIB / RECORD_BYTES));
  const large = await timeDowntime(context, cluster, wide);
  for (const topic of [wide, long]) await topic.verify();
  return { small, large, growth: large / small };
}

/** Both sides begin with a Kafka 3.9 on ZooKeeper. Kafka's figure is its own restart. */
export const adoptionRow = defineRow({
  name: "adopt",
  title: "Take over a stopped Kafka 3.9 with 1,000 partitions, or restart it",
  brokers: 0,
  kind: "long",
  limitSeconds: 3600,
  metrics: {
    small: lower("until writes succeed, almost empty logs", "s", { ratio: 1 }),
    large: lower("until writes succeed, 1 GiB on each broker", "s", { ratio: 1 }),
    growth: lower("the second over the first", "x", { value: 1.2 }),
  },
  prepare: async (context) => ({
    async run() {
      const cluster = await createCluster();
      return measure(context, cluster).finally(() => cluster.destroy());
    },
  }),
});
