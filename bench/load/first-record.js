// Run in a new process, with the path of the built millrace/testing. It prints its figures as JSON.
import { pathToFileURL } from "node:url";

const secondsSince = (startMs) => (performance.now() - startMs) / 1000;

const importMs = performance.now();
const { startCluster } = await import(pathToFileURL(process.argv[2]).href);
const { Kafka, logLevel } = await import("kafkajs");
const cluster = await startCluster();
const kafka = new Kafka({ brokers: cluster.brokers, logLevel: logLevel.NOTHING });
const producer = kafka.producer();
await producer.connect();
await producer.send({ topic: "first", acks: -1, messages: [{ value: "first" }] });
const firstRecord = secondsSince(importMs);

const joinMs = performance.now();
const consumer = kafka.consumer({ groupId: "first", maxWaitTimeInMs: 50 });
await consumer.subscribe({ topic: "first", fromBeginning: true });
await new Promise((resolve, reject) => consumer.run({ eachMessage: async () => resolve() }).catch(reject));
const firstGroup = secondsSince(joinMs);

await Promise.all([producer.disconnect(), consumer.disconnect()]);
await cluster.stop();
console.log(JSON.stringify({ firstRecord, firstGroup }));
