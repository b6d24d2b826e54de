"""BOOTSTRAP REGISTRY_URL PREFIX: see clients.test.ts."""
import json
import sys

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.error import SchemaRegistryError
from confluent_kafka.schema_registry.json_schema import JSONDeserializer, JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer, ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

bootstrap, url, prefix = sys.argv[1:]
Field = descriptor_pb2.FieldDescriptorProto


def registry():
    return SchemaRegistryClient({"url": url})


def avro_schema(fields):
    typed = [{"name": name, "type": kind, **({"default": ""} if name == "note" else {})} for name, kind in fields]
    return json.dumps({"type": "record", "name": "Order", "fields": typed})


def json_schema(fields):
    properties = {name: {"type": kind} for name, kind in fields}
    return json.dumps({"title": "Order", "type": "object", "properties": properties, "additionalProperties": False})


def protobuf_class(fields):
    """The order is the second message of its file, and imports another, which the serializer registers as a reference."""
    pool = descriptor_pool.DescriptorPool()
    money = descriptor_pb2.FileDescriptorProto(name="shop/money.proto", package="shop", syntax="proto3")
    money.message_type.add(name="Money").field.add(name="cents", number=1, type=Field.TYPE_INT64, label=Field.LABEL_OPTIONAL)
    file = descriptor_pb2.FileDescriptorProto(name="order.proto", package="shop", syntax="proto3", dependency=[money.name])
    file.message_type.add(name="Unused")
    order = file.message_type.add(name="Order")
    for number, (name, kind) in enumerate(fields, 1):
        scalar = Field.TYPE_STRING if kind == "string" else Field.TYPE_BOOL
        order.field.add(name=name, number=number, type=scalar, label=Field.LABEL_OPTIONAL)
    order.field.add(name="total", number=9, type=Field.TYPE_MESSAGE, type_name=".shop.Money", label=Field.LABEL_OPTIONAL)
    for each in money, file:
        pool.AddSerializedFile(each.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("shop.Order"))


def serialize(kind, fields, value, context, config):
    if kind == "avro":
        return AvroSerializer(registry(), avro_schema(fields), conf=config)(value, context)
    if kind == "json":
        return JSONSerializer(json_schema(fields), registry(), conf=config)(value, context)
    message = protobuf_class(fields)
    return ProtobufSerializer(message, registry(), config)(message(**value), context)


def deserialize(kind, data, context):
    if kind == "avro":
        return AvroDeserializer(registry())(data, context)
    if kind == "json":
        return JSONDeserializer(None, schema_registry_client=registry())(data, context)
    message = ProtobufDeserializer(protobuf_class(SECOND), schema_registry_client=registry())(data, context)
    return {"name": message.name, "note": message.note}


FIRST = [("name", "string")]
SECOND = FIRST + [("note", "string")]
producer = Producer({"bootstrap.servers": bootstrap})
consumer = Consumer({"bootstrap.servers": bootstrap, "group.id": prefix, "fetch.wait.max.ms": 10})
for kind in "avro", "protobuf", "json":
    topic = f"{prefix}-{kind}"
    # The second record names its schema by a GUID in a header.
    for fields, value, config in [
        (FIRST, {"name": "first"}, {}),
        (SECOND, {"name": "second", "note": "noted"}, {"schema.id.serializer": header_schema_id_serializer}),
    ]:
        context = SerializationContext(topic, MessageField.VALUE, [])
        producer.produce(topic, serialize(kind, fields, value, context, config), headers=context.headers)
    assert producer.flush(30) == 0
    try:
        serialize(kind, [("name", "boolean")], {"name": True}, SerializationContext(topic, MessageField.VALUE), {})
    except SchemaRegistryError as error:
        print(kind, "refused", error.http_status_code)
    print(kind, "versions", ",".join(map(str, registry().get_versions(f"{topic}-value"))))

    consumer.assign([TopicPartition(topic, 0, 0)])
    for record in consumer.consume(2, 30):
        value = deserialize(kind, record.value(), SerializationContext(topic, MessageField.VALUE, record.headers()))
        print(kind, "read", value["name"], value.get("note") or "-")
consumer.close()
