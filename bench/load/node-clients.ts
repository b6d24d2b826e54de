import { Client, serializers } from "@millrace/client";
import kafkajs, { type Kafka } from "kafkajs";
import type { System } from "../systems/system.ts";
import { uniqueName } from "./topic.ts";

/** What the gateway's client and kafkajs are both asked to do. */
export interface NodeClient {
  /** Resolves when all in-sync replicas hold the values. */
  send(topic: string, values: readonly Buffer[]): Promise<unknown>;
  /** Reads so many records from the start, and gives the seconds taken. */
  read(topic: string, records: number): Promise<number>;
  close(): Promise<void>;
}

export async function connectThroughGateway(system: System): Promise<NodeClient> {
  const client = new Client({ gateway: (await system.gateway()).grpc });
  const producer = client.producer({ valueSerializer: serializers.bytes });
  return {
    send: (topic, values) => producer.sendBatch(values.map((value) => ({ topic, value }))),
    async read(topic, records) {
      const startMs = performance.now();
      let count = 0;
      for await (const batch of client.read({ topic, valueSerializer: serializers.bytes }).batches())
        count += batch.length;
      if (count !== records) throw new Error(`The gateway gave ${count} of ${records} records.`);
      return (performance.now() - startMs) / 1000;
    },
    close: () => client.close(),
  };
}

export async function connectKafkajs({ bootstrap }: System): Promise<NodeClient> {
  const kafka = new kafkajs.Kafka({ brokers: bootstrap.split(","), logLevel: kafkajs.logLevel.NOTHING });
  const producer = kafka.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  return {
    send: (topic, values) => producer.send({ topic, acks: -1, messages: values.map((value) => ({ value })) }),
    read: (topic, records) => readInGroup(kafka, topic, records),
    close: () => producer.disconnect(),
  };
}

/** kafkajs reads only in a group, so its time begins once it has joined. */
async function readInGroup(kafka: Kafka, topic: string, records: number): Promise<number> {
  const consumer = kafka.consumer({ groupId: uniqueName("kafkajs"), maxWaitTimeInMs: 10 });
  let [startMs, count] = [0, 0];
  consumer.on(consumer.events.GROUP_JOIN, () => {
    startMs = performance.now();
  });
  try {
    await consumer.subscribe({ topic, fromBeginning: true });
    return await new Promise((resolve, reject) => {
      consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
      consumer
        .run({
          async eachBatch({ batch }) {
            count += batch.messages.length;
            if (count >= records) resolve((performance.now() - startMs) / 1000);
          },
        })
        .catch(reject);
    });
  } finally {
    await consumer.disconnect();
  }
}
