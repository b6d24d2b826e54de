/** The cases that the produce check is tested with, sent to a real Kafka to show that their answers are its own. */
import { ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { produceCases } from "@millrace/records/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { produce, until, WireClient } from "../harness/index.ts";
import { type KafkaCluster, runJava, startKafka, TOOLS } from "../harness/java/index.ts";

const CONFIGS = [
  "cleanup.policy=compact",
  "max.message.bytes=10000",
  "max.decompressed.message.bytes=20000",
  "message.timestamp.before.max.ms=3600000",
  "message.timestamp.after.max.ms=3600000",
];

let kafka: KafkaCluster;

async function send(records: Buffer | null, version?: number) {
  const client = await WireClient.connect(kafka.broker(1).address);
  return produce(client, "judged", records, { acks: 1, version }).finally(() => client.close());
}

beforeAll(async () => {
  kafka = await startKafka();
  await runJava(TOOLS.topics, [
    "--bootstrap-server",
    kafka.bootstrap,
    "--create",
    "--topic",
    "judged",
    ...CONFIGS.flatMap((config) => ["--config", config]),
  ]);
  const good = buildBatch([{ key: "k", value: "v" }]);
  await until(async () => (await send(good)).errorCode === ErrorCode.NONE);
});

afterAll(() => kafka?.stop());

test.each(produceCases(Date.now()))(
  "Kafka answers $name as recorded",
  async ({ records, apiVersion, errorCode, kafkaErrorCode, badRecords = [] }) => {
    const reply = await send(records, apiVersion);
    expect([reply.errorCode, reply.recordErrors.map(({ batchIndex }) => batchIndex)]).toEqual([
      kafkaErrorCode ?? errorCode,
      badRecords,
    ]);
  },
);
