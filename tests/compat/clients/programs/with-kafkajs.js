// The commands of ../client.ts, through kafkajs.
import { text } from "node:stream/consumers";
import kafkajs from "kafkajs";

const { CompressionTypes, ConfigResourceTypes, Kafka, logLevel, Partitioners } = kafkajs;
const [bootstrap, command, topic, ...rest] = process.argv.slice(2);
const kafka = new Kafka({ brokers: bootstrap.split(","), logLevel: logLevel.NOTHING });
const producer = (options) =>
  kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner, ...options });
const resource = { type: ConfigResourceTypes.TOPIC, name: topic };

async function using(client, work) {
  await client.connect();
  await work(client);
  await client.disconnect();
}

const commands = {
  create: () =>
    using(kafka.admin(), async (admin) => {
      await admin.createTopics({ topics: [{ topic, numPartitions: 2, replicationFactor: 3 }] });
      await admin.createPartitions({ topicPartitions: [{ topic, count: 4 }] });
      await admin.alterConfigs({
        resources: [{ ...resource, configEntries: [{ name: "retention.ms", value: "86400000" }] }],
      });
    }),
  produce: (codec, ...values) =>
    using(producer(), (client) => {
      const messages = values.map((value, index) => ({ value, partition: index % 4 }));
      return client.send({ topic, messages, compression: CompressionTypes[codec.toUpperCase()] });
    }),
  transact: () =>
    using(producer({ transactionalId: topic, idempotent: true, maxInFlightRequests: 1 }), async (client) => {
      for (const [value, offset, end] of [
        ["committed", "1", "commit"],
        ["aborted", "2", "abort"],
      ]) {
        const transaction = await client.transaction();
        await transaction.send({ topic, messages: [{ value, partition: 0 }] });
        await transaction.sendOffsets({
          consumerGroupId: `${topic}-upstream`,
          topics: [{ topic, partitions: [{ partition: 0, offset }] }],
        });
        await transaction[end]();
      }
    }),
  consume: () =>
    using(
      kafka.consumer({ groupId: topic, heartbeatInterval: 200, maxWaitTimeInMs: 200, rackId: rest[0] }),
      async (consumer) => {
        consumer.on(consumer.events.GROUP_JOIN, ({ payload }) =>
          console.log("assigned", ...payload.memberAssignment[topic]),
        );
        await consumer.subscribe({ topic, fromBeginning: true });
        await consumer.run({ eachMessage: async ({ message }) => console.log(`record ${message.value}`) });
        await text(process.stdin);
      },
    ),
  inspect: () =>
    using(kafka.admin(), async (admin) => {
      const { topics } = await admin.fetchTopicMetadata({ topics: [topic] });
      const { resources } = await admin.describeConfigs({
        resources: [{ ...resource, configNames: ["retention.ms"] }],
      });
      const [{ partitions }] = await admin.fetchOffsets({ groupId: topic, topics: [topic] });
      console.log(`partitions ${topics[0].partitions.length}`);
      console.log("retention", resources[0].configEntries[0].configValue);
      console.log("groups", ...(await admin.listGroups()).groups.map(({ groupId }) => groupId));
      console.log(`committed ${partitions.reduce((sum, { offset }) => sum + Number(offset), 0)}`);
    }),
  delete: () =>
    using(kafka.admin(), async (admin) => {
      await admin.deleteGroups([topic]);
      await admin.deleteTopics({ topics: [topic] });
    }),
};

await commands[command](...rest);
