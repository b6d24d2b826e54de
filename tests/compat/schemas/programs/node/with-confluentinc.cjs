const { create, createFileRegistry } = require("@bufbuild/protobuf");
const { FieldDescriptorProto_Type: Type, FileDescriptorProtoSchema } = require("@bufbuild/protobuf/wkt");
const sr = require("@confluentinc/schemaregistry");
const { run, SCHEMAS, url } = require("./scenario.cjs");

const registry = () => new sr.SchemaRegistryClient({ baseURLs: [url] });
const SERDES = {
  avro: [sr.AvroSerializer, sr.AvroDeserializer],
  protobuf: [sr.ProtobufSerializer, sr.ProtobufDeserializer],
  json: [sr.JsonSerializer, sr.JsonDeserializer],
};

/** Its Protobuf serializer registers the descriptor of a generated class. */
function encodeProtobuf(topic, fields, value) {
  const field = Object.entries(fields).map(([name, type], at) => ({
    name,
    jsonName: name,
    number: at + 1,
    label: 1,
    type: type === "string" ? Type.STRING : Type.BOOL,
  }));
  const file = {
    name: "order.proto",
    package: "shop",
    syntax: "proto3",
    messageType: [{ name: "Order", field }],
  };
  const order = createFileRegistry(create(FileDescriptorProtoSchema, file), () => undefined).getMessage(
    "shop.Order",
  );
  const serializer = new sr.ProtobufSerializer(registry(), sr.SerdeType.VALUE, { autoRegisterSchemas: true });
  serializer.registry.add(order);
  return serializer.serialize(topic, create(order, value));
}

void run({
  async encode(format, topic, fields, value) {
    if (format === "protobuf") return encodeProtobuf(topic, fields, value);
    await registry().register(`${topic}-value`, {
      schemaType: format.toUpperCase(),
      schema: SCHEMAS[format](fields),
    });
    return new SERDES[format][0](registry(), sr.SerdeType.VALUE, { useLatestVersion: true }).serialize(
      topic,
      value,
    );
  },
  decode: (format, topic, bytes) =>
    new SERDES[format][1](registry(), sr.SerdeType.VALUE, {}).deserialize(topic, bytes),
  versions: (subject) => registry().getAllVersions(subject),
  statusOf: (error) => error.status,
});
