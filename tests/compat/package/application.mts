// Runs in a project that has installed the package, and uses it as docs/use/testing.md does.
import { Kafka, logLevel } from "kafkajs";
import { Client } from "millrace/client";
import { type Cluster, startCluster } from "millrace/testing";

const cluster: Cluster = await startCluster({ brokers: 3 });
const client = new Client({ gateway: cluster.gateway.grpc });
await client.admin.createTopic({ topic: "orders", partitionCount: 1 });

const producer = new Kafka({ brokers: cluster.brokers, logLevel: logLevel.NOTHING }).producer();
await producer.connect();
await producer.send({ topic: "orders", messages: [{ value: "from kafkajs" }] });
await producer.disconnect();

// Each codec is a library that the package depends on, and does not bundle.
const codecs = ["snappy", "lz4", "zstd"] as const;
for (const [index, compression] of codecs.entries()) {
  await cluster.stopBroker(index + 1);
  await client.producer({ topic: "orders", compression }).send({ value: `in ${compression}` });
  await cluster.startBroker(index + 1);
}

const values: (string | null)[] = [];
for await (const { value } of client.subscribe({
  group: "audit",
  topics: ["orders"],
  from: "earliest",
  maxRecords: 4,
}))
  values.push(value);
await client.close();
await cluster.stop();
console.log(JSON.stringify({ values, dataDir: cluster.dataDir }));

/** Compiles only while the package's types are real ones. */
export function misuse(): unknown[] {
  return [
    // @ts-expect-error
    startCluster({ brokers: "three" }),
    // @ts-expect-error
    client.admin.createTopic({ topic: 1 }),
  ];
}
