const { SchemaRegistry } = require("@kafkajs/confluent-schema-registry");
const { run, SCHEMAS, url } = require("./scenario.cjs");

const registry = () => new SchemaRegistry({ host: url, retry: { retries: 0 } });

void run({
  async encode(format, topic, fields, value) {
    const schema = { type: format.toUpperCase(), schema: SCHEMAS[format](fields) };
    const { id } = await registry().register(schema, { subject: `${topic}-value` });
    return registry().encode(id, value);
  },
  decode: (_format, _topic, bytes) => registry().decode(bytes),
  async versions(subject) {
    const client = registry();
    const [first, latest] = [await client.getRegistryId(subject, 1), await client.getLatestSchemaId(subject)];
    return first !== latest && latest === (await client.getRegistryId(subject, 2)) ? "1,2" : "others";
  },
  statusOf: (error) => error.status,
});
