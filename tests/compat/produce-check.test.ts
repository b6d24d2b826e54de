/** The cases that the produce check is tested with, sent to a real Kafka to show that their answers are its own. */
import { connect } from "node:net";
import { decodeResponseFrame, ErrorCode, encodeRequestFrame, Produce } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { produceCases } from "@millrace/records/testing";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type KafkaCluster, runJava, startKafka, TOOLS } from "../harness/java/index.ts";

const CONFIGS = [
  "cleanup.policy=compact",
  "max.message.bytes=10000",
  "max.decompressed.message.bytes=20000",
  "message.timestamp.before.max.ms=3600000",
  "message.timestamp.after.max.ms=3600000",
];

let kafka: KafkaCluster;

async function produce(records, apiVersion = 11) {
  const socket = connect(kafka.broker(1).port, "127.0.0.1");
  const topicData = [{ name: "judged", partitionData: [{ index: 0, records }] }];
  socket.write(
    encodeRequestFrame(
      Produce,
      { apiVersion, correlationId: 1, clientId: "test" },
      { transactionalId: null, acks: 1, timeoutMs: 30_000, topicData },
    ),
  );
  let reply = Buffer.alloc(0);
  for await (const chunk of socket) {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length >= 4 && reply.length === 4 + reply.readInt32BE()) break;
  }
  return decodeResponseFrame(Produce, apiVersion, reply.subarray(4)).response.responses[0]
    .partitionResponses[0];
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
  while ((await produce(good)).errorCode !== ErrorCode.NONE)
    await new Promise((resolve) => setTimeout(resolve, 50));
});

afterAll(() => kafka?.stop());

test.each(produceCases(Date.now()))(
  "Kafka answers $name as recorded",
  async ({ records, apiVersion, errorCode, kafkaErrorCode, badRecords = [] }) => {
    const reply = await produce(records, apiVersion);
    expect([reply.errorCode, reply.recordErrors.map(({ batchIndex }) => batchIndex)]).toEqual([
      kafkaErrorCode ?? errorCode,
      badRecords,
    ]);
  },
);
