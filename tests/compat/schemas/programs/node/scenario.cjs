// What both Node programs do, with kafkajs for the records. See clients.test.ts.
const { Kafka, logLevel, Partitioners } = require("kafkajs");

const [bootstrap, url, prefix] = process.argv.slice(2);
const FIRST = { name: "string" };
const SECOND = { ...FIRST, note: "string" };

const SCHEMAS = {
  avro: (fields) =>
    JSON.stringify({
      type: "record",
      name: "Order",
      namespace: "shop",
      fields: Object.entries(fields).map(([name, type]) => ({
        name,
        type,
        ...(name === "note" && { default: "" }),
      })),
    }),
  protobuf: (fields) => {
    const lines = Object.entries(fields).map(
      ([name, type], at) => `${type.replace("boolean", "bool")} ${name} = ${at + 1};`,
    );
    return `syntax = "proto3"; package shop; message Order { ${lines.join(" ")} }`;
  },
  json: (fields) =>
    JSON.stringify({
      type: "object",
      properties: Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, { type }])),
      additionalProperties: false,
    }),
};

async function readTwo(kafka, topic) {
  const consumer = kafka.consumer({ groupId: topic, maxWaitTimeInMs: 10 });
  await consumer.subscribe({ topic, fromBeginning: true });
  const values = [];
  await new Promise((resolve, reject) => {
    consumer
      .run({ eachMessage: async ({ message }) => values.push(message.value) === 2 && resolve() })
      .catch(reject);
  });
  await consumer.disconnect();
  return values;
}

async function run({ encode, decode, versions, statusOf }) {
  const kafka = new Kafka({ brokers: [bootstrap], logLevel: logLevel.NOTHING });
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  await producer.connect();
  for (const format of Object.keys(SCHEMAS)) {
    const topic = `${prefix}-${format}`;
    const messages = [
      { value: await encode(format, topic, FIRST, { name: "first" }) },
      { value: await encode(format, topic, SECOND, { name: "second", note: "noted" }) },
    ];
    await producer.send({ topic, messages });
    await encode(format, topic, { name: "boolean" }, { name: true }).catch((error) =>
      console.log(`${format} refused ${statusOf(error) ?? error.stack}`),
    );
    console.log(`${format} versions ${await versions(`${topic}-value`)}`);
    for (const bytes of await readTwo(kafka, topic)) {
      const { name, note } = await decode(format, topic, bytes);
      console.log(`${format} read ${name} ${note || "-"}`);
    }
  }
  await producer.disconnect();
}

module.exports = { run, SCHEMAS, url };
